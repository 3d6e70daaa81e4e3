"""Every choice of an analysis as typed data, and its form in TOML. See docs/plans.md."""
