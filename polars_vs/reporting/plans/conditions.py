"""A plan's `keep`: a condition in Polars' SQL, which can read nothing but the data's columns."""

import re

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, nearest, show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Schema

MOST_CHARACTERS = 1000
FUNCTIONS = ("abs", "coalesce", "date", "length", "lower", "round", "trim", "upper")
_BEFORE_A_BRACKET = ("and", "or", "not", "in", "between", "like", "ilike")
# SQL can read a file only through a subquery or a table function, so neither may be spelt.
_OF_QUERIES = ("select", "from", "values", "table", "with", "exists", "join", "union", "interval")
_TOKEN = re.compile(
    r"""\s*(?:(?P<quoted>'[^'\\]*'|"[^"\\]*")|(?P<word>\w+)|(?P<mark>[-+*/%<>=!(),.]))"""
)


def condition(text: str, schema: Schema, option: str = "keep") -> pl.Expr:
    """The expression that is true of the rows to keep."""
    said = f"{Advice(option)} "
    example = "Write one such as age < 40 AND sex = 'F', with a name that has spaces in \"quotes\"."
    if problem := _forbidden(text):
        raise OptionError(f"{said}{problem}. {example}")
    try:
        found = pl.sql_expr(text)
        for name in found.meta.root_names():
            if name not in schema:
                hint = nearest(name, schema, "Put text in 'single quotes'.")
                raise ColumnError(f"{said}names {show(name)}, which is not a column. {hint}")
        types = pl.DataFrame(schema=dict(schema)).select(found).dtypes
    except pl.exceptions.PolarsError as error:
        reason = str(error).partition("\n")[0].rstrip(".")
        raise OptionError(f"{said}cannot be applied: {reason}. {example}") from None
    if types != [pl.Boolean]:
        raise OptionError(f"{said}must be true or false of each row. {example}")
    return found


def _forbidden(text: str) -> str | None:
    if len(text) > MOST_CHARACTERS:
        return f"is longer than the limit of {MOST_CHARACTERS:,} characters"
    at, before, text = 0, "", text.strip()
    while at < len(text):
        if not (token := _TOKEN.match(text, at)):
            return f"cannot hold {show(text[at:].lstrip()[0])} there"
        at, word = token.end(), token[0].strip().casefold()
        if word in _OF_QUERIES or before + word in ("--", "/*"):
            return f"is a condition, and cannot hold a query or a comment, as {show(word)} starts"
        is_call = word == "(" and (before[-1:].isalnum() or before[-1:] in tuple("_\"'"))
        if is_call and before not in (*FUNCTIONS, *_BEFORE_A_BRACKET):
            return f"can call only the functions {listing(FUNCTIONS)}"
        before = word
    return None
