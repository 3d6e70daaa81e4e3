"""From utilities to results: outcomes, missing data, estimates, resampling and decisions.

It may import `base`, `files` and `valuing`.
"""
