"""The `polars-vs` command. See docs/command-line.md."""

from polars_vs.cli.running import main

__all__ = ["main"]
