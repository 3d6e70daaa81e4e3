"""Fitting new value sets from valuation data."""
