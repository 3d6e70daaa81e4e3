"""The tables that describe a sample of responses. See docs/survey.md."""
