"""From a name, as a flag, a plan or the page holds it, to a value set or the DSU mapping."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from polars_vs.base.checks import listing, show
from polars_vs.base.errors import OptionError
from polars_vs.valuing.registry.catalogue import base_id, is_path, is_users, value_set
from polars_vs.valuing.registry.downloads import DSU_SOURCES
from polars_vs.valuing.registry.dsu import DSU_PREFIX, DSUMapping
from polars_vs.valuing.sets.value_set import BORROWED_SUFFIX, TYPICAL_SUFFIX, ValueSet

_MAPPINGS = {
    DSU_PREFIX + to + suffix: (to, suffix)
    for to in DSU_SOURCES
    for suffix in ("", BORROWED_SUFFIX, TYPICAL_SUFFIX)
}


def is_mapping(name: str) -> bool:
    """Whether `name` is meant for the DSU mapping. A user's own set may start in the same way."""
    if is_path(name) or not (name.startswith(DSU_PREFIX) or base_id(name) == "dsu"):
        return False
    return name in _MAPPINGS or not is_users(name)


def named(
    name: str,
    *,
    age: str = "age",
    sex: str = "sex",
    sex_codes: Mapping[Any, str | None] | None = None,
    folder: Path | None = None,
) -> ValueSet | DSUMapping:
    """The set with this id or at this path, or the mapping that `dsu-<target>` names.

    A relative path starts from `folder`. `age`, `sex` and `sex_codes` are the mapping's.
    """
    if not is_mapping(name):
        return value_set(folder / Path(name).expanduser() if folder and is_path(name) else name)
    if name not in _MAPPINGS:
        ids = [DSU_PREFIX + target for target in DSU_SOURCES]
        raise OptionError(
            f"there is no DSU mapping {show(name)}. Choose from {listing(ids, len(ids))}, and add "
            f'"{TYPICAL_SUFFIX}" or "{BORROWED_SUFFIX}" for an error.'
        )
    to, suffix = _MAPPINGS[name]
    mapping = DSUMapping(to=to, age=age, sex=sex, sex_codes=sex_codes or {})
    if suffix == TYPICAL_SUFFIX:
        return mapping.with_typical_error()
    return mapping.borrowed() if suffix else mapping
