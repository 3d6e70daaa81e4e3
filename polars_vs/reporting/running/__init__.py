"""The one runner: it loads what a plan names, and calls the public estimators."""
