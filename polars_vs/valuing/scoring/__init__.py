"""From responses to utilities, row by row."""
