"""`python -m polars_vs` is the `polars-vs` command."""

import sys

from polars_vs.cli import main

if __name__ == "__main__":
    sys.exit(main())
