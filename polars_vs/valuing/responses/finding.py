"""Finding the responses by their usual names, when the caller names no columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError
from polars_vs.base.frames import Schema
from polars_vs.base.instruments import Instrument, declarations
from polars_vs.valuing.responses import namings
from polars_vs.valuing.responses.answers import ask_for_utilities, is_readable
from polars_vs.valuing.responses.any_set import are_translations
from polars_vs.valuing.responses.items.forms import ask_for_form

STATE = re.compile(r"(?<![a-z])(health|eq5dy?[35]l|eq5dy?|sf6d|eq)?(state|profile)(?![a-z])")
_OF_HEALTH = re.compile(r"health|(?<![a-z])(eq|sf)")
_UTILITY = re.compile(r"(?<![a-z])(utility|utilities|util|tariff|eq ?5 ?d\w* ?(index|value))")
_PLAIN_UTILITY = re.compile(
    r"u|index|hrqol|hui ?[23]?|(eq ?5 ?d|sf ?6 ?d) ?([35] ?l)? ?(score|index)?"
)
_QALYS = re.compile(r"(?<![a-z])qalys?(?![a-z])")
_BY_ANSWER = {"answer", "response", "value", "level", "qsstresn", "aval"}
_BY_QUESTION = {"question", "item", "dimension", "variable", "domain", "qstestcd", "paramcd"}
_STACK = Advice(
    "stack_visits", python=" For a row per patient with several visits, see stack_visits."
)
_PIVOT = Advice(
    "pivot", python='pivot them first, as in df.pivot("question", index="id", values="answer")'
)


@dataclass(frozen=True)
class Found:
    """The column of states, or a column of levels for each dimension in order.

    `rivals` are named like columns of states too. Only their values can show whether they are, or
    hold something else, such as a region.
    """

    names: tuple[str, ...]
    rivals: tuple[str, ...] = ()
    rivals_may_agree: bool = False
    """Whether a rival is harmless so long as it holds the very states that `names` give."""
    alternatives: tuple[tuple[str, ...], ...] = ()
    """Other sets like `names`, any of which can hold a row's answers in its place."""

    @property
    def sets(self) -> tuple[tuple[str, ...], ...]:
        return self.names, *self.alternatives

    def check_rivals(
        self, instrument: Instrument, index: pl.Series, rivals: Sequence[pl.Series]
    ) -> None:
        """Refuse a batch in which a rival does hold states."""
        width, top = len(instrument.shape), max(*instrument.shape, 5)
        state = f"^([1-{top}9][ ,;|/_-]*){{{width}}}$"
        for name, rival in zip(self.rivals, rivals, strict=True):
            if self.rivals_may_agree:
                own = pl.Series(instrument.codes).gather(index).cast(pl.String)
                rival = rival.filter(_as_text(rival).ne_missing(own))
                rival = rival.filter(~_as_text(rival).str.contains("9"))
            values = _as_text(rival.unique())
            if (values.str.contains(state) & values.str.contains("[1-8]")).any():
                raise ColumnError(_ambiguous(instrument, [self.names, (name,)]))


def _as_text(column: pl.Series) -> pl.Series:
    return column.cast(pl.String).str.strip_chars().str.replace(r"\.0+$", "")


def words(name: str) -> str:
    """A name in lower case, with a space where a capital began a word."""
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()


def level_sets(
    instrument: Instrument, names: Iterable[str]
) -> tuple[namings.Sets, list[tuple[str, ...]], list[tuple[str, ...]]]:
    """Every set by alias; the complete ones; and the complete ones that are named in other ways."""
    width, plain = len(instrument.shape), {name: namings.spaced(name) for name in names}
    sets = namings.sets_by_alias(instrument, plain)
    by_alias = namings.complete(sets.values(), width)
    used = {name for found in by_alias for name in found}
    counted = namings.complete(namings.counted(sets).values(), width)
    others = [found for found in counted if used.isdisjoint(found)]
    for naming in namings.standard_namings(instrument):
        others += namings.complete(naming.sets(plain).values(), width)
    known = set(by_alias)
    return sets, by_alias, [found for found in dict.fromkeys(others) if found not in known]


def find(instrument: Instrument, schema: Schema, *, levels_only: bool = False) -> Found:
    sets, by_alias, others = level_sets(instrument, schema)
    levels = by_alias + others
    states = [
        name for name, dtype in schema.items() if STATE.search(words(name)) and is_readable(dtype)
    ]
    if levels_only and levels:
        states = []
    if levels or _likely_states(states):
        states = _likely_states(states)
    # `stack_visits` adds a plain `state` and keeps the visits' other columns, which come in sets.
    if "state" in states and max(len(levels), len(states) - 1) > 1:
        return Found(("state",))
    if not levels and not states:
        raise ColumnError(_none_found(instrument, schema, sets))
    best = levels or [(name,) for name in _best_states(states)]
    used = {name for names in levels for name in names}.union(states)
    partly = list(sets.values())
    if others:
        plain = {name: namings.spaced(name) for name in schema}
        partly += [m for n in namings.standard_namings(instrument) for m in n.sets(plain).values()]
    incomplete = {
        names: None
        for members in partly
        if max(len(instrument.shape) - 1, 3) <= len(members)
        and used.isdisjoint(names := tuple(columns[0] for columns in members.values()))
    }
    renamed = _renamed_items(sets, best[0]) if len(by_alias) == 1 else []
    if not incomplete and not renamed and are_translations(best):
        rivals = tuple(name for name in states if (name,) not in best)
        return Found(best[0], rivals, alternatives=tuple(best[1:]))
    if len(best) + len(incomplete) + len(renamed) > 1:
        candidates = levels + renamed + [(name,) for name in states]
        raise ColumnError(_ambiguous(instrument, candidates, incomplete))
    return Found(best[0], tuple(name for name in states if (name,) != best[0]), bool(others))


def _renamed_items(sets: namings.Sets, names: tuple[str, ...]) -> list[tuple[str, ...]]:
    """`names` with `eq5d_pain` in place of `pain`, as when another scale had that name first."""
    plain = sets.get(("", ""), {})
    if not all(name in plain.get(place, ()) for place, name in enumerate(names)):
        return []
    return [
        tuple(members[place][0] if place in members else name for place, name in enumerate(names))
        for (before, after), members in sets.items()
        if 0 < len(members) <= 2 and re.fullmatch("eq(5d)?([35]l)?", f"{before}{after}")
    ]


def _likely_states(names: list[str]) -> list[str]:
    """Without those such as `profile_id` and `state_of_residence`."""
    other = set(declarations()["names"]["not_states"])
    return [
        name
        for name in names
        if _OF_HEALTH.search(words(name)) or other.isdisjoint(re.findall("[a-z]+", words(name)))
    ]


def _best_states(names: list[str]) -> list[str]:
    """A name that speaks of health comes first, and a plain `state`, often a region, last."""
    of_health = [name for name in names if _OF_HEALTH.search(words(name))]
    return of_health or [name for name in names if name.casefold() != "state"] or names


def _ambiguous(
    instrument: Instrument,
    candidates: Sequence[tuple[str, ...]],
    incomplete: Iterable[tuple[str, ...]] = (),
) -> str:
    options = [
        format(Advice("state", names[0]) if len(names) == 1 else Advice("dims", names))
        for names in candidates[:8]
    ]
    options += [f"the incomplete set {listing(names)}" for names in islice(incomplete, 4)]
    either = ""
    if 1 < len(candidates) <= 3 and len({len(names) for names in candidates}) == 1:
        states = [names[0] for names in candidates]
        both = Advice("state", states) if len(candidates[0]) == 1 else Advice("dims", candidates)
        either = f" If each row is answered in only one of them, pass {both}."
    return (
        f"more than one set of columns could hold the {instrument.name} responses: "
        f"{'; or '.join(options)}. Pass the one that you mean.{_STACK}{either}"
    )


def utility_columns(schema: Schema) -> list[str]:
    """Those that are named like utilities, the baseline's last."""
    named = [
        name
        for name, dtype in schema.items()
        if _UTILITY.search(namings.spaced(name))
        or (dtype.is_float() and _PLAIN_UTILITY.fullmatch(namings.spaced(name)))
    ]
    return sorted(named, key=lambda name: ("predict" in words(name), "base" in words(name)))


def _none_found(instrument: Instrument, schema: Schema, sets: namings.Sets) -> str:
    message = f"found no {instrument.name} responses among the columns {listing(schema)}."
    best = max(sets.values(), key=len, default={})
    if len(best) > len(instrument.shape) / 2:
        absent = [name for place, name in enumerate(instrument.dimensions) if place not in best]
        message += f" Nothing is named like {', '.join(absent)}."
    if utilities := utility_columns(schema):
        message += f' "{utilities[0]}" seems to hold utilities. {ask_for_utilities(utilities[0])}'
    elif qalys := [name for name in schema if _QALYS.search(words(name))]:
        measured = Advice("measured", qalys[0], f"pvs.Measured({show(qalys[0])})")
        message += f' "{qalys[0]}" seems to hold QALYs. To analyse them, use {measured}.'
    if form := ask_for_form(instrument):
        message += f" If the columns hold the questionnaire's items, pass {form}."
    seen = {word for name in schema for word in re.findall("[a-z]+", words(name))}
    likely = "The data seem to" if seen & _BY_ANSWER and seen & _BY_QUESTION else "If the data"
    return (
        f"{message} Pass {Advice('dims')} with a column for each of "
        f"{', '.join(instrument.dimensions)}, or {Advice('state')} with a column of codes such as "
        f"{instrument.worst}. {likely} have a row per answer: {_PIVOT}."
    )
