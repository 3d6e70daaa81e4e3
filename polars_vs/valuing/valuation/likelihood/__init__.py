"""Estimating a model by its likelihood: what `.fit()` and `.bootstrap()` compute."""
