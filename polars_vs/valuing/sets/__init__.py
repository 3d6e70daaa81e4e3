"""Value sets: their terms, tables and uncertainty."""
