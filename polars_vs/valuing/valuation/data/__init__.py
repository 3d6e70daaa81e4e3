"""From the frames that a user gives to the checked arrays that every fit reads."""
