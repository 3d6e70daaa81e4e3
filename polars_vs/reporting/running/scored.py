"""A study's rows with their utilities, in which every other cell stays as the file spells it."""

from collections.abc import Callable

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.frames import col, unused
from polars_vs.reporting.running.reading import read_options
from polars_vs.reporting.running.spelling import tidied
from polars_vs.reporting.running.study import Study
from polars_vs.valuing.scoring import report, utilities
from polars_vs.valuing.scoring.scorer import for_frames


def scored(study: Study, *, name: str = "utility", std_error: bool = False) -> pl.LazyFrame:
    query, schema = study.query, study.query.collect_schema()
    # The answers are scored under their own names, which messages quote, and then put back.
    answers = _answers(study)
    aside = {column: unused(f"{at}", [*schema, name]) for at, column in enumerate(answers)}
    query = query.with_columns(
        *answers.values(), *(col(column).alias(kept) for column, kept in aside.items())
    )
    vs = study.sets if len(study.sets) > 1 else study.vs
    found = utilities.score(query, vs, name=name, std_error=std_error, **study.responses)
    if study.basis.has_states:
        utilities.look_for_3l_answers(query, study.scorer)
    restored = (pl.col(kept).alias(column) for column, kept in aside.items())
    return found.with_columns(restored).drop(aside.values())


def answers_checked(study: Study, word: Callable[[Advice], str]) -> pl.DataFrame:
    """The table of `check`, with its advice as `word` says it."""
    found = report.findings(with_tidy_answers(study), study.vs, study.responses, word)
    return found.collect(engine="streaming")


def with_tidy_answers(study: Study) -> pl.LazyFrame:
    return study.query.with_columns(**_answers(study))


def _answers(study: Study) -> dict[str, pl.Expr]:
    scorers = for_frames(study.sets, study.query.collect_schema(), study.responses)
    return tidied(study.query, scorers, read_options(study.plan))
