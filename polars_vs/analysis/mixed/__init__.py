"""Mixed models of repeated visits: a random intercept, or an unstructured covariance."""
