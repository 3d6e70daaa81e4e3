"""Finding value sets by id or path, and listing them."""

import os
import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import OptionError, ValueSetError
from polars_vs.base.instruments import instrument
from polars_vs.base.notices import NoticeKind
from polars_vs.valuing.registry import downloads, folders, spec_file
from polars_vs.valuing.registry.spec_file import Header
from polars_vs.valuing.registry.spec_text import parse
from polars_vs.valuing.registry.suggestions import suggest
from polars_vs.valuing.sets import bundled
from polars_vs.valuing.sets.value_set import (
    BORROWED_SUFFIX,
    CROSSWALK_SUFFIX,
    FINDERS,
    TYPICAL_SUFFIX,
    ValueSet,
    distribution_of,
    table_id,
)

UNREADABLE = NoticeKind(
    "spec-unreadable", finding="A spec is left out of the catalogue: {problem}", importance="note"
)
MISLABELLED = NoticeKind(
    "spec-has-bundled-id",
    finding='The spec {file} has the bundled id "{id}" without being that table, so results would '
    "be mislabelled.",
    fix="Give it an id of its own.",
    importance="conclusion",
)
SHADOWED = NoticeKind(
    "spec-ignored",
    finding='The spec {files} is ignored: "{id}" is a bundled id, and the bundled set is used.',
    fix="Give your spec an id of its own.",
)
_DERIVE: dict[str, Callable[[ValueSet], ValueSet]] = {
    CROSSWALK_SUFFIX: ValueSet.crosswalk,
    BORROWED_SUFFIX: ValueSet.borrowed,
    TYPICAL_SUFFIX: ValueSet.with_typical_error,
}
# The first format in which each suffix was ours. An earlier spec that took one keeps it.
_RESERVED_FROM = {BORROWED_SUFFIX: 2, TYPICAL_SUFFIX: 3}


def value_set(id_or_path: "str | os.PathLike[str] | ValueSet") -> ValueSet:
    """A value set, by its id in `pvs.value_sets()` or the path of its spec.

    `<id>-crosswalk` names a set as seen from the other EQ-5D version, `<id>-typical-error` the
    set with its typical error, and `<id>-borrowed` the set with the uncertainty of like studies.
    `-crosswalk` may be joined to either, in either order.

    >>> pvs.value_set("eq5d3l-uk").table().filter(state=11223)["utility"].item()
    0.255
    """
    if isinstance(id_or_path, ValueSet):
        return id_or_path
    if not isinstance(id_or_path, str | os.PathLike):
        raise OptionError(
            f'a value set is an id such as "eq5d3l-uk", the path of a spec, or a ValueSet, '
            f"not {id_or_path!r:.80}."
        )
    name = os.fspath(id_or_path)
    if is_path(name) or name is not id_or_path:
        return _from_path(Path(name).expanduser())
    users, broken = _user_sets()
    if _is_shadowed(name, users.get(name, [])):
        _warn_of_shadows({name: users[name]} if name in users else {})
        return _reserved(name)
    for base, suffixes in _readings(name):
        if base in users:
            return _derived(_load(_only(base, users[base])), suffixes)
    hint = suggest(base_id(name), name.removeprefix(base_id(name)), _with_users(users, []))
    unread = "".join(f" One spec could not be read: {error.marked}" for error in broken[:3])
    catalogue = Advice("list", python="pvs.value_sets()")
    raise ValueSetError(
        f"there is no value set {show(name)}. {hint}{' ' * bool(hint)}{catalogue} lists them "
        f"all.{unread}"
    )


FINDERS.append(value_set)


def is_path(name: str) -> bool:
    return name.lower().endswith(".toml") or Path(name).name != name


def is_users(id: str) -> bool:
    """Whether `id` names a spec of the user's, with or without suffixes."""
    return not _user_sets()[0].keys().isdisjoint(base for base, _ in _readings(id))


def value_sets() -> pl.DataFrame:
    """The catalogue: a row for each bundled, installable or user's set, sorted by `id`.

    A user's spec that cannot be read is left out with a warning. No table is built.
    `respondents`, `protocol` and `perspective` describe the valuation study, and are null where
    they are not known. A `perspective` of `experience` means that people valued their own health.
    `can_borrow` marks the sets that have no uncertainty, and get one from `.borrowed()`.
    `typical_error` is `calibrated` for adult EQ-5D sets from time trade-off studies, `extrapolated`
    for others, and `included` where a set's draws hold it. `author` and `year` are the citation's.
    `usual` says which agency asks for the set, where that is known, and `also_called` holds other
    names of the country.

    >>> pvs.value_sets().filter(id="eq5d5l-no").select("country", "uncertainty").row(0)
    ('Norway', 'covariance')
    """
    users, broken = _user_sets()
    _warn_of_shadows({id: paths for id, paths in users.items() if _is_shadowed(id, paths)})
    heads = _with_users(users, broken)
    for problem in broken:
        UNREADABLE.warn(problem=problem.marked)
    places = bundled.reference("places")
    rows = [
        {
            "id": head.id,
            "instrument": head.instrument.id,
            "country": head.about.country or None,
            "method": head.about.method or None,
            "uncertainty": head.uncertainty,
            "installed": head.id != downloads.CANADA or downloads.location(head.id).is_file(),
            "citation": head.about.citation,
            "doi": head.about.doi or None,
            "respondents": head.study.respondents,
            "protocol": head.study.protocol or None,
            "perspective": head.study.perspective or None,
            "can_borrow": head.can_borrow,
            "typical_error": head.typical_error,
            **_author_and_year(head.about.citation),
            "usual": bundled.reference("usual").get(head.id),
            "also_called": ", ".join(places.get(head.about.country, [])) or None,
        }
        for head in heads
    ]
    types = {"respondents": pl.Int64, "protocol": pl.String, "perspective": pl.String}
    return pl.DataFrame(rows, schema_overrides=types, infer_schema_length=None).sort("id")


def _author_and_year(citation: str) -> dict[str, str | int | None]:
    """Of a citation that starts as "Dolan 1997" does. Nothing is guessed of any other."""
    found = re.match(r"((?:[^\W\d]|[ '.-]){2,40}?),? \(?((?:19|20)\d\d)\b", citation)
    return {"author": found[1] if found else None, "year": int(found[2]) if found else None}


def headers() -> list[Header]:
    """Of every set that comes with the package or can be installed."""
    canada = (instrument("eq5d5l"), downloads.CANADA_ABOUT, downloads.CANADA_STUDY, "draws")
    return [
        *map(_bundled_header, _bundled()),
        Header(downloads.CANADA, *canada, draws_hold_model_error=True),
    ]


def _with_users(users: dict[str, list[Path]], broken: list[ValueSetError]) -> list[Header]:
    """Of every set. The errors of users' specs that cannot be read are added to `broken`."""
    heads = headers()
    for id, paths in users.items():
        try:
            if not _is_shadowed(id, paths):
                heads.append(spec_file.header(parse(_only(id, paths))))
        except ValueSetError as error:
            broken.append(error)
    return heads


@cache
def _bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled.folder().glob("*.toml"))}


@cache
def _bundled_header(id: str) -> Header:
    return spec_file.header(parse(_bundled()[id]))


def _readings(id: str) -> list[tuple[str, tuple[str, ...]]]:
    """The ways to read `id` as another id and suffixes, each used once; the fewest first."""
    readings: list[tuple[str, tuple[str, ...]]] = [(id, ())]
    for base, used in readings:
        for suffix in _DERIVE:
            if base.endswith(suffix) and suffix not in used:
                readings.append((base.removesuffix(suffix), (suffix, *used)))
    return readings


def base_id(id: str) -> str:
    """`id` without its suffixes."""
    return _readings(id)[-1][0]


def _derived(vs: ValueSet, suffixes: tuple[str, ...]) -> ValueSet:
    for suffix in suffixes:
        vs = _DERIVE[suffix](vs)
    return vs


def _is_reserved(id: str) -> bool:
    return base_id(id) in _bundled() or base_id(id) == downloads.CANADA


def _is_shadowed(id: str, paths: list[Path]) -> bool:
    """Whether a user's files of this id give way to a bundled set."""
    if not _is_reserved(id):
        return False
    since = max((format for suffix, format in _RESERVED_FROM.items() if suffix in id), default=1)
    return all(parse(path).data["format"] >= since for path in paths)


def _reserved(id: str) -> ValueSet:
    base, suffixes = _readings(id)[-1]
    if base == downloads.CANADA:
        return _derived(ValueSet(downloads.canada()), suffixes)
    return _bundled_set(base, suffixes)


@lru_cache(maxsize=32)
def _bundled_set(id: str, suffixes: tuple[str, ...]) -> ValueSet:
    return _derived(_bundled_set(id, ()), suffixes) if suffixes else _load(_bundled()[id])


def _load(path: Path) -> ValueSet:
    return ValueSet(spec_file.load(parse(path)))


def _from_path(path: Path) -> ValueSet:
    loaded = _load(path)
    if _is_reserved(loaded.id):
        try:
            ours = distribution_of(_reserved(table_id(loaded.id))).utility
        except (ValueSetError, OptionError):
            ours = np.empty(0)
        theirs = distribution_of(loaded).utility
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=0, atol=1e-9):
            MISLABELLED.warn(file=path.name, id=loaded.id)
    return loaded


def _user_sets() -> tuple[dict[str, list[Path]], list[ValueSetError]]:
    """The user's files by the id that they declare, and the errors of those that declare none."""
    found: dict[str, list[Path]] = defaultdict(list)
    broken = []
    for path in folders.user_specs():
        try:
            found[parse(path).text("id")].append(path)
        except ValueSetError as error:
            broken.append(error)
    return dict(found), broken


def _only(id: str, paths: list[Path]) -> Path:
    if len(paths) > 1:
        raise ValueSetError(
            f'the id "{id}" is in more than one spec: {listing(paths)}. Rename or remove all but '
            "one, or pass the path of the one you mean."
        )
    return paths[0]


def _warn_of_shadows(shadows: dict[str, list[Path]]) -> None:
    for id, paths in shadows.items():
        SHADOWED.warn(files=listing(paths), id=id)
