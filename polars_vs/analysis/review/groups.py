"""Groups, covariates and clusters. Most of these findings need the rows to be collapsed first."""

from collections.abc import Mapping

import polars as pl

from polars_vs.analysis.review import names
from polars_vs.base.advice import Advice
from polars_vs.base.frames import Column, known
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Ints

ENOUGH_CLUSTERS = 30
LOOKALIKES = NoticeKind(
    "groups-look-alike",
    finding='The column "{column}" holds both {first} and {second}, which are kept as separate '
    "groups.",
    fix="If they are one group, spell them alike.",
)
LACKING = NoticeKind(
    "most-lack-a-column",
    finding="{lost:,} of the {everyone:,} who have an outcome are left out, because {what} is "
    "blank or absent for them.",
    fix="{remedy}",
    importance="conclusion",
)
PLACES = NoticeKind(
    "places-read-as-numbers",
    finding='The column "{column}" holds {count:,} different numbers, so it is adjusted for as a '
    "straight line.",
    fix="If the numbers only name places, make them text, or use {cluster}.",
)
PLACES_IN_A_MODEL = NoticeKind(
    "places-in-a-formula",
    finding='The column "{column}" holds {count:,} different numbers, so the model takes it as a '
    "straight line.",
    fix="If the numbers only name places, use {categorical}.",
)
FEW_CLUSTERS = NoticeKind(
    "few-clusters",
    finding="A result rests on only {count} clusters. With fewer than 30, the usual intervals are "
    "too narrow, above all if the clusters differ in size.",
    fix="Use {variance}.",
)


def warn_of_lookalikes(values: pl.Series, column: str) -> None:
    """Warn of two groups whose names differ only in case, spacing, a last stop or Unicode form."""
    if values.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return
    labels = values.cast(pl.String).drop_nulls().unique().sort()
    plain = (
        labels.str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all(r"\p{Cf}", "")
        .str.replace_all(r"\s+", " ")
        .str.replace_all(r"^ | ?[.,;:]* ?$", "")
    )
    if (alike := plain.is_duplicated()).any():
        pair = labels.filter(plain == plain.filter(alike)[0])[:2]
        # Two spellings that print alike are told apart by their code points.
        same = pair.str.normalize("NFC").n_unique() == 1
        first, second = (
            f'"{label}"' + (f" ({label!a})" if same or not label.isprintable() else "")
            for label in pair
        )
        LOOKALIKES.warn(column=column, first=first, second=second)


def warn_of_lacking(
    columns: Mapping[str, Column], frame: pl.DataFrame, needed: list[str], has_outcome: Bools
) -> None:
    """Warn of a `needed` column of `frame` that most units with an outcome lack."""
    for name in needed:
        lost, everyone = (has_outcome & ~known(frame[name]).to_numpy()).sum(), has_outcome.sum()
        if 2 * lost <= everyone:
            continue
        if name == "baseline_cost":
            what = "the cost at the start"
            remedy = (
                f"If it was not collected, do not adjust for it: use {Advice('adjust_cost', [])}."
            )
        elif name == "cost":
            what = f'the cost in "{columns[name].name}"'
            remedy = f"If it holds one total for each patient, use {Advice('total', True)}."
        else:
            what = f'the column "{columns[name].name}"'
            remedy = f"Fill it in, or leave it out of {Advice(columns[name].option)}."
        LACKING.warn(lost=int(lost), everyone=int(everyone), what=what, remedy=remedy)


def warn_of_places(values: pl.Series, column: str, *, in_formula: bool = False) -> None:
    """For a covariate."""
    named = values.dtype.is_numeric() and names.PLACE.search(names.words(column))
    if named and (count := values.drop_nulls().n_unique()) > 2:
        kind = PLACES_IN_A_MODEL if in_formula else PLACES
        as_categories = Advice("categorical", [column], f"C({column}) in the formula")
        fixes = (
            {"categorical": as_categories} if in_formula else {"cluster": Advice("cluster", column)}
        )
        kind.warn(column=column, count=count, **fixes)


def warn_of_cluster_counts(clusters: Ints) -> None:
    """`clusters` is the number behind each result."""
    if len(few := clusters[(clusters > 1) & (clusters < ENOUGH_CLUSTERS)]):
        FEW_CLUSTERS.warn(count=int(few.min()), variance=Advice("variance", "jackknife"))
