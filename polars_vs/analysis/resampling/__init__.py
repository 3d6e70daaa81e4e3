"""The two-stage bootstrap."""
