"""The exceptions, under the path that tracebacks and warning filters of 0.2 gave them."""

from polars_vs.base.errors import *  # noqa: F403
