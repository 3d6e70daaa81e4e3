"""Reading age and sex for the DSU mapping, whose table has a part for each age band and sex."""

from collections.abc import Sequence

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.errors import DataError
from polars_vs.base.frames import Schema, col, drops_rows, dtype_of
from polars_vs.base.notices import NoticeKind
from polars_vs.valuing.registry.downloads import AGE_BANDS, SEXES
from polars_vs.valuing.registry.dsu import (
    FIRST_BAND,
    OLDEST,
    YOUNGEST,
    DSUMapping,
    age_band,
)
from polars_vs.valuing.responses.answers import Field, Invalid, readable
from polars_vs.valuing.responses.options import normalise

_SEX_CODES = Advice(
    "sex_codes",
    {1: "male", 2: "female", 9: None},
    'DSUMapping(sex_codes={1: "male", 2: "female", 9: None})',
)
_UNDER_AGE = NoticeKind(
    "dsu-under-18",
    finding='The column "{column}" holds 16 or 17, but the DSU mapping\'s first age band '
    "is 18-34. They are given that band, as Stata's eq5dmap does.",
    fix="Leave them out if that is not wanted.",
)


def fields(mapping: DSUMapping, lenient: bool) -> dict[str, Field]:
    """By column, its share of the index into the mapping's table."""
    size = mapping.instrument.size
    sexes = {name: sex for sex in SEXES for name in (sex, sex[0])}
    codes = sexes | {normalise(code): sex for code, sex in mapping.sex_codes.items()}
    warned: list[bool] = []

    def age(value: object) -> int | None:
        years = normalise(value)
        if isinstance(years, str):
            years = AGE_BANDS.get(years.replace(" ", ""), -1)
        if years is None:
            return None
        if not YOUNGEST <= years <= OLDEST:
            raise Invalid(
                f"the DSU mapping needs an age in years from {YOUNGEST} to {OLDEST}, or one of "
                f"its bands ({', '.join(AGE_BANDS)}). Leave such rows out, or make their age blank."
            )
        if years < AGE_BANDS[FIRST_BAND] and not warned:
            warned.append(True)
            _UNDER_AGE.warn(column=mapping.age)
        return age_band(years) * len(SEXES) * size

    def sex(value: object) -> int | None:
        if (code := normalise(value)) is not None and code not in codes:
            raise Invalid(
                'the DSU mapping needs "female" or "male". Say what each code means with '
                f"{_SEX_CODES}, in your own coding."
            )
        name = codes.get(code)
        return None if name is None else SEXES.index(name.lower()) * size

    return {mapping.age: Field(age, lenient), mapping.sex: Field(sex, lenient)}


def columns(mapping: DSUMapping, schema: Schema | None) -> list[pl.Expr]:
    age = col(mapping.age)
    if schema is not None:
        readable(mapping.age, dtype_of(schema, "age", mapping.age))
        readable(mapping.sex, dtype_of(schema, "sex", mapping.sex))
        # Each distinct value is parsed once, and exact ages are all distinct.
        age = age.floor() if schema[mapping.age].is_float() else age
    return [age, col(mapping.sex)]


def zero_if_aligned(states: pl.Expr) -> pl.Expr:
    """Polars would otherwise repeat a lone state beside every row's age and sex."""
    problem = (
        "the value set reads other columns too, such as age and sex, so it needs a state for every "
        "row. Filter the frame, not the expression."
    )
    if drops_rows(states):
        raise DataError(problem)

    def compare(lengths: Sequence[pl.Series]) -> pl.Series:
        if (differs := lengths[0] != lengths[1]).any():
            raise DataError(problem)
        return differs.cast(pl.Int32)

    return pl.map_batches([states.len(), pl.len()], compare, pl.Int32, is_elementwise=True)
