"""Value-set uncertainty in the funding decision."""
