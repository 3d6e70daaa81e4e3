"""From estimates and their variances to the result columns that every estimator shares."""
