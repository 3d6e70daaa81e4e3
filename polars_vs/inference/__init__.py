"""Estimates whose standard errors include the value set's."""
