"""What a command shows on a terminal: the document's own tables, as text."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from polars_vs.base.frames import col
from polars_vs.base.notices import Notice
from polars_vs.cli.output.destination import first_rows
from polars_vs.cli.output.table import MOST_ROWS, cut_short
from polars_vs.reporting.document import statement, text
from polars_vs.reporting.document.blocks import Facts
from polars_vs.reporting.document.composing import main_tables, tables_of
from polars_vs.reporting.document.material import keys_of
from polars_vs.reporting.document.sections.inputs import shortfall
from polars_vs.reporting.results import Results
from polars_vs.reporting.running.runner import Findings
from polars_vs.reporting.running.study import Study

_FEW_STATES = 5
_MOST_CELLS = {"levels": 400, "changes": 1500}
"""These tables give a group a column, and so have room for more of a result's rows."""


def shown(found: Findings, width: int) -> str:
    tables = dict(found.tables)
    if "states" in tables and len(tables) > 1:
        groups = map(col, keys_of(tables["states"], "state"))
        place = pl.int_range(pl.len()).over(pl.lit(0), *groups)
        tables["states"] = tables["states"].filter(place < _FEW_STATES)
    first = {name: table.head(_MOST_CELLS.get(name, MOST_ROWS)) for name, table in tables.items()}
    cuts = (cut_short(first[name].height, table.height, width) for name, table in tables.items())
    return text.joined(text.rendered(tables_of(replace(found, tables=first)), width), *cuts)


def whole(results: Results, width: int) -> str:
    return text.rendered(main_tables(results._findings), width)


def of_patients(result: pl.DataFrame, study: Study, notices: Sequence[Notice], width: int) -> str:
    heading = (
        f"Each patient's {study.outcome.noun(study.basis.measure)}. "
        f"{result['qaly'].null_count():,} of {result.height:,} patients are incomplete, and have "
        "none."
    )
    choices = statement.choices(study, notices)
    if study.basis.sets:
        choices["Value set"] = f"{study.basis.id}, without its uncertainty"
    del choices["Missing data"]
    rounded = result.lazy().with_columns(pl.col("qaly", "baseline_utility").round(3))
    return text.joined(text.rendered([heading, Facts(choices)], width), first_rows(rounded, width))


def of_shortfall(result: pl.DataFrame, width: int) -> str:
    return text.rendered(map(shortfall, result.to_dicts()), width)
