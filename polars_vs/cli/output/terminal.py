"""What a command shows on a terminal."""

from collections.abc import Sequence

import polars as pl

from polars_vs.base.notices import Notice
from polars_vs.cli.output.destination import first_rows
from polars_vs.reporting.results import Results
from polars_vs.reporting.running.runner import Findings
from polars_vs.reporting.running.study import Study


def shown(found: Findings, width: int) -> str:
    return "\n\n".join(first_rows(table.lazy(), width) for table in found.tables.values())


def whole(results: Results, width: int) -> str:
    return shown(results._findings, width)


def of_patients(result: pl.DataFrame, study: Study, notices: Sequence[Notice], width: int) -> str:
    return first_rows(result.lazy(), width)


def of_shortfall(result: pl.DataFrame, width: int) -> str:
    return first_rows(result.lazy(), width)
