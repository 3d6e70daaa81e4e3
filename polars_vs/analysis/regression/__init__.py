"""Regression under each draw of the value set."""
