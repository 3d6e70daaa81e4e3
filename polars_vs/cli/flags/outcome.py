"""The flags that say what to estimate from a row per visit."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, TypedDict, cast

from typer import Option

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.qalys import QALY, Gaps, Unit
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.units.analysis import AnyOutcome
from polars_vs.base.checks import show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema
from polars_vs.cli.flags import values
from polars_vs.cli.flags.imputation import Imputing
from polars_vs.cli.flags.visits import Visits


class QalyOptions(TypedDict):
    """What `QALY` and `qaly` both take."""

    id: str
    time: str
    unit: Unit | None
    discount: float
    death: str | None
    horizon: float | None
    gaps: Gaps
    start: str | None


class OutcomeOptions(TypedDict):
    outcome: AnyOutcome | None
    imputation: Imputation | None


@dataclass(frozen=True, kw_only=True)
class Patients:
    """Whose visit each row is, and when."""

    TITLE: ClassVar[str] = Visits.TITLE

    id: Annotated[str | None, Option(metavar="COLUMN", help="The patient.")] = None
    visits: Visits

    def columns(self, schema: Schema, need: str) -> tuple[str, str]:
        """Those of the patient and the time. `need` starts the sentence that asks for them."""
        id, time = values.column(self.id, schema), self.visits.column(schema)
        if id is None or time is None:
            raise OptionError(f"{need} both --id and --time.")
        return id, time

    def change(self, schema: Schema, start: str | None, end: str | None) -> Change:
        id, time = self.columns(schema, "a change needs")
        if start is None or end is None:
            raise OptionError("a change needs both --start and --end, two values of --time.")
        first, last = (values.like_column(text, schema, "time", time) for text in (start, end))
        return Change(id=id, time=time, start=first, end=last)


@dataclass(frozen=True, kw_only=True)
class Qalys:
    """The options of `QALY`."""

    TITLE: ClassVar[str] = "QALYs"

    patients: Patients
    unit: Annotated[
        str | None,
        Option("--unit", metavar="UNIT", help="That of --time: days, weeks, months or years."),
    ] = None
    discount: Annotated[
        float | None, Option(metavar="RATE", help="An annual rate, such as 0.035.")
    ] = None
    death: Annotated[
        str | None, Option(metavar="COLUMN", help="The time of death, empty for the living.")
    ] = None
    horizon: Annotated[
        float | None, Option(metavar="TIME", help="The end of follow-up; by default the last time.")
    ] = None
    gaps: Annotated[
        str | None,
        Option(metavar="RULE", help="For a missed visit: exclude (the default) or interpolate."),
    ] = None
    start: Annotated[
        str | None,
        Option(
            metavar="COLUMN",
            help="Each patient's time zero, such as the date of randomisation. With --end, it is "
            "instead the time from which a change is taken.",
        ),
    ] = None

    @property
    def given(self) -> list[str]:
        """The flags that were passed and that only QALYs take."""
        flags = {
            "--unit": self.unit,
            "--discount": self.discount,
            "--death": self.death,
            "--horizon": self.horizon,
            "--gaps": self.gaps,
        }
        return [flag for flag, value in flags.items() if value is not None]

    def options(self, schema: Schema) -> QalyOptions:
        id, time = self.patients.columns(schema, "QALYs need")
        start = values.column(self.start, schema)
        if start is not None and start not in schema:
            raise OptionError(
                f"--start has {show(start)}, which is not a column. For QALYs, it names the column "
                "of each patient's time zero. A change needs both --start and --end."
            )
        return QalyOptions(
            id=id,
            time=time,
            unit=cast(Unit | None, self.unit),
            discount=self.discount or 0,
            death=values.column(self.death, schema),
            horizon=self.horizon,
            gaps=cast(Gaps, "exclude" if self.gaps is None else self.gaps),
            start=start,
        )

    def of(self, schema: Schema) -> QALY:
        return QALY(**self.options(schema))


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What `mean`, `diff` and `report` estimate, and what they do about missing responses."""

    TITLE: ClassVar[str] = "Other outcomes"

    qalys: Qalys
    end: Annotated[
        str | None, Option(metavar="TIME", help="The change in utility from --start to this time.")
    ] = None
    repeated: Annotated[
        bool, Option("--repeated", help="The utility at all the visits after the start.")
    ] = False
    imputing: Imputing

    def options(self, schema: Schema, by: Collection[str]) -> OutcomeOptions:
        qalys, imputation = self.qalys, self.imputing.of(schema)
        # Whatever the outcome, an imputation must know who has died.
        for_qalys = [flag for flag in qalys.given if flag != "--death" or imputation is None]
        visits = {qalys.patients.visits.column(schema), imputation and imputation.visit}
        by_visit = not visits.isdisjoint(by) and not for_qalys and qalys.start is None
        outcome = self._of(schema, for_qalys, by_visit)
        if imputation is None or isinstance(outcome, QALY):
            return OutcomeOptions(outcome=outcome, imputation=imputation)
        if outcome is None and (qalys.patients.id or qalys.patients.visits.visit or qalys.death):
            id, time = qalys.patients.columns(schema, "imputing a patient's visits needs")
            imputation = replace(imputation, id=id, time=time)
        death = values.column(qalys.death, schema)
        return OutcomeOptions(outcome=outcome, imputation=replace(imputation, death=death))

    def _of(self, schema: Schema, for_qalys: list[str], by_visit: bool) -> AnyOutcome | None:
        """QALYs, if a patient or a flag of theirs is given and nothing asks for another outcome."""
        qalys, patients = self.qalys, self.qalys.patients
        if self.end is not None:
            if for_qalys or self.repeated:
                other = "--repeated is for all the visits" if self.repeated else None
                raise OptionError(
                    f"{other or for_qalys[0] + ' is for QALYs'}, and --start and --end are for a "
                    "change. Pass one kind."
                )
            return patients.change(schema, qalys.start, self.end)
        if self.repeated:
            if unused := for_qalys + ["--start"] * (qalys.start is not None):
                raise OptionError(f"{unused[0]} is for QALYs, not --repeated. Pass one kind.")
            id, time = patients.columns(schema, "--repeated needs")
            return Repeated(id=id, time=time)
        given_time = None if patients.visits.visit else patients.visits.time
        flags = {"--id": patients.id, "--time": given_time, "--start": qalys.start}
        asked = [flag for flag, value in flags.items() if value is not None] + qalys.given
        if not asked:
            return None
        if patients.id is None or patients.visits.column(schema) is None:
            raise OptionError(
                f"{asked[0]} asks for QALYs or a change, which need both --id and --time. For the "
                "mean utility at each time, pass --by with that column instead. For one mean of "
                "all the visits, pass --cluster with the patient's column."
            )
        return None if by_visit else qalys.of(schema)
