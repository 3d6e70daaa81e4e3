"""Closed-form estimates: means and differences."""
