"""The flags that choose the value sets, and what to assume of their uncertainty."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

from typer import Option

from polars_vs.base.checks import listing, show
from polars_vs.base.errors import OptionError
from polars_vs.cli.flags import values
from polars_vs.cli.output.messages import note
from polars_vs.valuing.registry.catalogue import value_set, value_sets
from polars_vs.valuing.registry.downloads import DSU_SOURCES
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.registry.spec_file import files_of
from polars_vs.valuing.sets.value_set import ValueSet

_DSU, _BORROWED = "dsu-", "-borrowed"
_DSU_WAYS = (
    "--value-set dsu-eq5d3l-uk for EQ-5D-5L responses, or dsu-eq5d5l-england for EQ-5D-3L responses"
)


@dataclass(frozen=True, kw_only=True)
class Sets:
    """The value sets, and the columns that the DSU mapping needs."""

    TITLE: ClassVar[str] = "The value set"

    value_set: Annotated[
        list[str],
        Option(
            "--value-set",
            "-v",
            metavar="ID",
            help="An id from `polars-vs list`, a spec's path, or for the DSU mapping dsu- and the "
            "id of its target. Can repeat, to compare sets.",
        ),
    ]
    age: Annotated[
        str | None, Option(metavar="COLUMN", help="For the DSU mapping; age by default.")
    ] = None
    sex: Annotated[
        str | None, Option(metavar="COLUMN", help="For the DSU mapping; sex by default.")
    ] = None
    sex_code: Annotated[
        list[str] | None,
        Option(metavar="CODE=SEX", help="What a code means: male, female or none. Can repeat."),
    ] = None

    @property
    def paths(self) -> list[Path]:
        return [path for name in self.value_set for path in spec_files(Path(name))]

    def load(self, known: Collection[str] = ()) -> list[ValueSet | DSUMapping]:
        """The sets, for a file with the `known` columns."""
        if (self.age or self.sex or self.sex_code) and not any(map(_is_dsu, self.value_set)):
            raise OptionError(
                "--age, --sex and --sex-code are for the DSU mapping. Leave them out, or pass "
                f"{_DSU_WAYS}."
            )
        return [self._mapping(id, known) if _is_dsu(id) else one_set(id) for id in self.value_set]

    def _mapping(self, id: str, known: Collection[str]) -> DSUMapping:
        to = id.removeprefix(_DSU).removesuffix(_BORROWED)
        if to not in DSU_SOURCES:
            ids = [_DSU + target for target in DSU_SOURCES]
            raise OptionError(
                f"there is no DSU mapping {show(id)}. Choose from {listing(ids, 99)}."
            )
        codes = values.pairs("--sex-code", self.sex_code or [], "1=male")
        age, sex = values.column(self.age or "age", known), values.column(self.sex or "sex", known)
        mapping = DSUMapping(to=to, age=age, sex=sex, sex_codes=codes)
        return mapping.borrowed() if id.endswith(_BORROWED) else mapping


def _is_dsu(name: str) -> bool:
    """Whether `name` is meant for the mapping. A user's own set may start in the same way."""
    if not name.startswith(_DSU) or name.endswith(".toml"):
        return False
    if name.removeprefix(_DSU).removesuffix(_BORROWED) in DSU_SOURCES:
        return True
    return not any(name.startswith(id) for id in value_sets()["id"])


def spec_files(spec: Path) -> list[Path]:
    """`spec` and the files that it names. What is wrong with it is for its loading to say."""
    return files_of(spec.expanduser())


def one_set(name: str) -> ValueSet:
    """The value set with an id or at a path."""
    if name == "dsu" or _is_dsu(name):
        raise OptionError(
            "the DSU mapping has a table for each direction, age band and sex. Use it on a file, "
            f"as in {_DSU_WAYS}."
        )
    return value_set(name)


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """What to assume of the value sets' uncertainty."""

    TITLE: ClassVar[str] = Sets.TITLE

    borrowed: Annotated[
        bool,
        Option("--borrowed", help="Give a set that has no uncertainty that of like studies."),
    ] = False
    like: Annotated[
        str | None, Option(metavar="ID", help="Borrow instead the uncertainty of this set.")
    ] = None
    respondents: Annotated[
        int | None, Option(metavar="N", help="Borrow for a study of so many respondents.")
    ] = None
    fixed: Annotated[
        bool, Option("--fixed", help="Ignore the value set's uncertainty, as is conventional.")
    ] = False
    misspecification: Annotated[
        float | None, Option(metavar="SD", help="Add an assumed error to every state.")
    ] = None
    decay: Annotated[
        float | None, Option(metavar="RATE", help="Correlate those errors between near states.")
    ] = None

    @property
    def paths(self) -> list[Path]:
        return [] if self.like is None else spec_files(Path(self.like))

    def apply(self, sets: list[ValueSet | DSUMapping]) -> list[ValueSet | DSUMapping]:
        if self.decay is not None and self.misspecification is None:
            raise OptionError("--decay needs --misspecification, the size of the errors.")
        if self.respondents is not None and len(sets) > 1:
            raise OptionError("--respondents is the size of one study. Pass one --value-set.")
        borrows = self.borrowed or self.like is not None or self.respondents is not None
        if self.fixed and (borrows or self.misspecification is not None):
            added = "borrowing" if borrows else "--misspecification"
            raise OptionError(f"--fixed ignores what {added} adds. Pass one of them.")
        if borrows:
            sets = [self._borrowing(one) for one in sets]
        if self.fixed:
            return [one.fixed() for one in sets]
        return [self._misspecified(one) for one in sets]

    def _borrowing(self, vs: ValueSet | DSUMapping) -> ValueSet | DSUMapping:
        found = vs.borrowed(self.like, self.respondents)
        if found is vs and not vs.id.endswith(_BORROWED):
            note(f"{vs.id} has an uncertainty already, so it borrows none.")
        return found

    def _misspecified(self, vs: ValueSet | DSUMapping) -> ValueSet | DSUMapping:
        if self.misspecification is None:
            return vs
        if isinstance(vs, DSUMapping):
            raise OptionError(
                "the DSU mapping does not take --misspecification. Pass --borrowed or --fixed."
            )
        return vs.with_misspecification(self.misspecification, self.decay)
