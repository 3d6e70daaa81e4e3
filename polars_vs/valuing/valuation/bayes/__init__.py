"""The Gibbs sampler behind `.fit_bayes()` and `.cross_validate()`, and its checks."""
