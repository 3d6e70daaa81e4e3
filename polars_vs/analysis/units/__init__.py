"""Collapsing rows to units: the one stage whose work grows with the rows."""
