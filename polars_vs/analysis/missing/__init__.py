"""Multiple imputation of missing responses and costs. See docs/methods.md."""
