"""`Imputation`: the options of multiple imputation, checked."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.base.advice import Advice
from polars_vs.base.checks import number, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several
from polars_vs.valuing.scoring.scorer import IntoValueSet

Departure: TypeAlias = float | Mapping[Any, float]
"""One number for all, or a number for each `by` value that departs from missing at random."""

_AMBIGUOUS = ("by", "cost", "covariates")


def own(option: str, value: Any = ...) -> Advice:
    """Advice on one of `Imputation`'s options. Its `by` is not the estimator's `by`."""
    python = f"Imputation({Advice(option, value).in_python()})"
    return Advice(f"imputation_{option}" if option in _AMBIGUOUS else option, value, python)


@dataclass(frozen=True, kw_only=True)
class Imputation:
    """How to impute missing responses and costs. Pass it to an estimator as `imputation=`.

    Whole health states, or numbers, are copied from similar patients, so the result carries
    sampling error, the error from missing data and the value set's error. The data are taken to
    be missing at random, given the `by` group, the covariates, the other visits and the costs.

    by: the columns whose groups are imputed apart. It defaults to the call's `arm`. Where the call
        has none, give the arm here, or `[]` if there are no arms.
    covariates: columns with one value for each patient. The analysis's own are added to them,
        except those of a model that is a function.
    cost: columns with a cost for each visit, a `pvs.Cost` or a `pvs.Costing`. They predict the
        responses, and are imputed too, a `Costing` by item. The call's own `cost` is added.
    imputations: the number of completed data sets.
    iterations: the number of cycles through the visits, for each of them.
    donors: the number of nearest patients, with ties, from whom one is drawn.
    delta: added to the utility of each wholly imputed response after baseline. It is a number, or
        a mapping from `by` value to number. A list of those gives a result for each. With
        `pvs.Measured` it is in the column's units.
    cost_scale: multiplies each imputed cost or use, but for those that cover the time before
        baseline. It is given in the same ways.
    id, time, death: the columns of the patient, the time and the time of death, where no `outcome`
        names them. Without `id` and `time`, each row is a patient with one visit.
    visit: the column of scheduled visits, where times are dates or differ between patients.
    match_on: the value set on whose utilities donors are matched; by default the call's first.
        Calls that differ only in their value set then get the same imputations.

    >>> pvs.Imputation(by="arm", covariates=["age"], delta=[0, {"treated": -0.1}]).imputations
    100
    """

    by: str | Sequence[str] | None = None
    covariates: str | Sequence[str] = ()
    cost: str | Cost | Sequence[str | Cost] | None = None
    imputations: int = 100
    iterations: int = 10
    donors: int = 5
    delta: Departure | Sequence[Departure] = 0
    cost_scale: Departure | Sequence[Departure] = 1
    id: str | None = None
    time: str | None = None
    death: str | None = None
    visit: str | None = None
    match_on: IntoValueSet | None = None

    def __post_init__(self) -> None:
        whole("imputations", self.imputations, 2, 1_000_000)
        whole("iterations", self.iterations, 1)
        whole("donors", self.donors, 1)
        for option in ("by", "covariates", "cost"):
            given = getattr(self, option)
            if given is not None and not isinstance(given, str):
                object.__setattr__(self, option, _names(option, given))
        for option in ("id", "time", "death", "visit"):
            if not isinstance(given := getattr(self, option), str | None):
                raise OptionError(f"{own(option)} takes the name of a column, not {given!r:.80}.")
        object.__setattr__(self, "delta", _departures("delta", self.delta))
        object.__setattr__(self, "cost_scale", _departures("cost_scale", self.cost_scale, 0))


def _names(option: str, given: object) -> tuple[Any, ...]:
    names, allowed = several(given), (str, Cost) if option == "cost" else str
    if isinstance(given, Mapping) or not all(isinstance(name, allowed) for name in names):
        raise OptionError(
            f"{own(option)} takes the names of columns, not {given!r:.80}. Add a computed column "
            "to the data first, and name that."
        )
    return tuple({name if isinstance(name, str) else id(name): name for name in names}.values())


def _departures(option: str, given: object, *bounds: float) -> Departure | tuple[Departure, ...]:
    """A copy in which a list is a tuple, so that it cannot change after it is checked."""

    def one(entry: object) -> Departure:
        if isinstance(entry, Mapping):
            return {key: number(option, value, *bounds) for key, value in entry.items()}
        return number(option, entry, *bounds)

    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return one(given)
    if not (entries := tuple(map(one, given))):
        raise OptionError(f"{own(option)} is an empty list. Give at least one scenario.")
    return entries
