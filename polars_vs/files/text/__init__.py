"""Tables whose cells are text, as those of a CSV file are and those of a sheet become."""
