"""Multiple imputation of missing responses and costs. See docs/missing-data.md."""
