"""What is missing: from the rows of the data to a grid of visits × patients."""
