"""`Plan`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.base.notices import Notice
from polars_vs.base.progress import progress
from polars_vs.base.toml_text import read_text
from polars_vs.files.atomic import atomic
from polars_vs.reporting.document.privacy import refuse_patients_as_groups
from polars_vs.reporting.plans import text, wording
from polars_vs.reporting.plans.fields import Origin, PlanFields
from polars_vs.reporting.results import Results
from polars_vs.reporting.running import runner
from polars_vs.reporting.running.study import Study


class Plan(PlanFields):
    """Every choice of an analysis, as data. See docs/plans.md, and docs/plan-keys.md for its keys.

    Opening or running a plan runs none of its author's code, and reads no file that it does not
    name. Files are named relative to the plan.

    >>> plan = pvs.Plan.of({"value_set": "eq5d3l-uk"}).changed({"comparison.by": "sex"})
    >>> df = pl.DataFrame({"sex": ["f", "f", "m", "m"], "state": [11111, 11121, 21232, 11111]})
    >>> plan.run(df).tables["means"]["estimate"].round(3).to_list()
    [0.898, 0.544]
    """

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """The plan in a TOML file. A mistake is an `OptionError` that gives its key and line."""
        file = Path(path).expanduser()
        found = read_text(file, "plan", text.MOST_BYTES, OptionError)
        origin = Origin(str(path), found, file.absolute().parent)
        return cls.of(text.tables_of(origin), origin)

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write every choice, with its meaning. A file that is there is replaced."""
        target = Path(path).expanduser()
        if target.suffix.lower() != ".toml":
            raise OptionError(f"cannot write the plan to {target}: its name must end in .toml.")
        moved = self.with_files(lambda name: self._from(target.absolute().parent, name))
        with atomic(target) as scratch:
            scratch.write_text(text.as_text(moved), encoding="utf-8")
        return target

    def _from(self, folder: Path, name: str) -> str:
        """The file's name as a plan in `folder` gives it."""
        if Path(name).is_absolute() or name.startswith("~") or folder == self.path("").absolute():
            return name
        try:
            return Path(os.path.relpath(self.path(name).resolve(), folder.resolve())).as_posix()
        except ValueError:  # Windows has no relative path to another drive.
            return self.path(name).resolve().as_posix()

    def run(self, data: Any = None) -> Results:
        """Every table that the plan allows. `data` is a frame or a path in place of its file.

        Notices that are more than notes are given as warnings too.
        """
        try:
            results = results_of(self, data)
        except PolarsVsError as error:
            raise wording.as_the_plans(error, self) from None
        found = results._findings
        for notices in (found.notices, *(one.notices for one in found.scenarios)):
            notices[:] = map(wording.in_keys, notices)
        for notice in results.notices:
            if notice.importance != "note":
                notice.give()
        return results

    def check(self, data: Any = None) -> list[Notice]:
        """Review the data against the plan, without estimating anything."""
        try:
            with runner.noticing(self) as notices:
                runner.reviewed(_study(self, data, {}))
        except PolarsVsError as error:
            raise wording.as_the_plans(error, self) from None
        return [wording.in_keys(notice) for notice in notices]


def results_of(
    plan: PlanFields,
    data: Any = None,
    supplied: Mapping[str, Any] | None = None,
    starting: runner.Starting | None = None,
    *,
    for_a_document: bool = False,
) -> Results:
    """The one way in which every front end runs a whole plan. It gives no warning."""
    with runner.noticing(plan) as notices, progress(None, "plan", " steps") as bar:

        def advance(name: str, done: int, steps: int) -> None:
            bar.total = steps
            bar.set_postfix_str(name, refresh=False)
            bar.update(done - bar.n)

        study = _study(plan, data, supplied or {})
        if for_a_document:
            refuse_patients_as_groups(study)
        found = runner.everything(study, starting or advance)
    return Results(replace(found, notices=notices))


def _study(plan: PlanFields, data: Any, supplied: Mapping[str, Any]) -> Study:
    if isinstance(data, str | os.PathLike):
        plan, data = plan.changed({"data.file": str(Path(data).expanduser().absolute())}), None
    return Study.of(plan, data, supplied)
