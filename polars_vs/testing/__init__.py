"""Hypothesis strategies and an assertion, for testing your own pipeline. See docs/platform.md."""

from polars_vs.base.extras import require

require("hypothesis", "testing", "polars_vs.testing")

from polars_vs.testing.agreement import assert_scores_agree  # noqa: E402
from polars_vs.testing.answers import responses, states  # noqa: E402
from polars_vs.testing.tariffs import value_sets  # noqa: E402
from polars_vs.testing.trials import visits  # noqa: E402

__all__ = ["assert_scores_agree", "responses", "states", "value_sets", "visits"]
