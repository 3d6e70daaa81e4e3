"""The page as HTML: what the desk holds, seen from the step that the user is on."""

from dataclasses import dataclass, field

from jinja2 import Environment, PackageLoader, StrictUndefined

from polars_vs.app import form, simulated, steps
from polars_vs.app.desk import Desk, State
from polars_vs.app.fields import Field, Fields
from polars_vs.app.messages import Button, Message, go_to
from polars_vs.app.value_sets import matching

DOWNLOADS = {
    "report.docx": "Chapter in Word",
    "report.xlsx": "Tables in Excel",
    "report.html": "Report as a web page",
    "scored.csv": "Scored rows as CSV",
    "scored.xlsx": "Scored rows in Excel",
}
_TEMPLATES = Environment(
    loader=PackageLoader("polars_vs.app"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# The order of a mapping in a fix can be that of the visits.
_TEMPLATES.policies["json.dumps_kwargs"] = {}


@dataclass(frozen=True)
class Group:
    """A section of the plan. `more` is folded away unless some of it is `in_use`."""

    id: str
    heading: str
    first: list[Field]
    more: list[Field]
    in_use: int


@dataclass
class View:
    """Where the user is, and what the page is doing. Nothing here changes a result."""

    desk: Desk
    step: str = "file"
    part: str = ""
    search: str = ""
    busy: str = ""
    focus: str | None = None
    refusal: str | None = None
    """Why the last action failed. The next one clears it."""
    stopped: State | None = None
    fields: Fields = field(init=False)

    def __post_init__(self) -> None:
        self.fields = Fields(self.desk)

    def refuse(self, text: str) -> None:
        self.refusal, self.focus = text, "refusal"

    def go_to(self, name: str) -> None:
        self.focus = f"control-{name}"
        if form.place_of(name)[0] is not None:
            self.step = "scenarios"
        else:
            self.step = self._step_of(name) or "file"

    def _step_of(self, key: str) -> str | None:
        every, section = steps.steps_of(self.desk.job, self.desk.plan), steps.section_of(key)
        return next((step.id for step in every if section in step.sections), None)

    def html(self) -> str:
        desk, plan = self.desk, self.desk.plan
        every = steps.steps_of(desk.job, plan)
        at = next((n for n, step in enumerate(every) if step.id == self.step), 0)
        values, outcome = form.values_of(plan), desk.outcome
        messages = [*self._unfinished(), *map(self._with_reachable_buttons, desk.messages)]
        has_answers = not (plan.utilities or plan.measured)
        return _TEMPLATES.get_template("page.html").render(
            view=self,
            desk=desk,
            jobs=steps.JOBS,
            steps=every,
            at=at,
            step=every[at],
            groups=[self._group(name, values) for name in every[at].sections if plan.data.file],
            scenarios=self._scenarios(values) if self.step == "scenarios" else [],
            variable=self._variable(every),
            matches=matching(self.fields.sets, self.search, desk.seen.instrument)
            if self.search.strip()
            else None,
            errors=[one for one in messages if one.level == "error"],
            notices=[one for one in messages if one.level in ("conclusion", "caution")],
            notes=[one for one in messages if one.level == "note"],
            lacking=[go_to(key) for key in steps.to_choose(desk.job, plan) if desk.seen.rows],
            spare=[name for name in desk.files.names if name not in plan.files()],
            outcome=outcome if outcome and outcome.parts else None,
            downloads={k: v for k, v in DOWNLOADS.items() if has_answers or "scored" not in k},
            is_simulated=plan.data.file == simulated.NAME,
            is_stopped=self.stopped == desk.state,
        )

    def _unfinished(self) -> list[Message]:
        found = []
        for name, (_, why) in self.desk.drafts.items():
            key = form.place_of(name)[1]
            label = form.FIELDS[key].label if key else "Scenario"
            found.append(
                Message(f"“{label}”: {why}", buttons=[Button(f"Go to “{label}”", key=name)])
            )
        return found

    def _with_reachable_buttons(self, message: Message) -> Message:
        """A button does not lead to a control that this job lacks."""
        buttons = [one for one in message.buttons if not one.key or self._step_of(one.key)]
        return Message(message.text, message.level, buttons)

    def _group(self, section: str, values: form.Values) -> Group:
        desk, first, more = self.desk, list[Field](), list[Field]()
        used = steps.chosen(desk.plan).keys() | desk.drafts.keys()
        for key in (key for key in steps.keys_in(section) if key in values):
            is_a_choice_of_table = len(desk.seen.parts.get(key, ())) > 1
            comes_first = steps.comes_first(desk.job, key, desk.plan) or is_a_choice_of_table
            (first if comes_first else more).append(self.fields.of(key, values[key]))
        in_use = sum(one.name in used for one in more)
        return Group(section or "set", steps.HEADINGS[section], first, more, in_use)

    def _scenarios(self, values: form.Values) -> list[tuple[str, str, str, list[Field]]]:
        """Each one's control, its name, what is wrong with that, and its changes."""
        found = []
        for at, title in enumerate(self.desk.plan.scenarios):
            name = f"scenarios.{at}"
            rows, error = self.desk.drafts.get(name, ([[title]], ""))
            own = [self.fields.of(k, v) for k, v in values.items() if k.startswith(f"{name}.")]
            found.append((name, rows[0][0] if rows else "", error, own))
        return found

    def _variable(self, every: list[steps.Step]) -> dict[str, dict[str, str]]:
        """What a scenario can change, by section."""
        sections = (name for step in every for name in step.sections if name != steps.DOCUMENT)
        found = {name: steps.keys_in(name) for name in sections}
        found["data"].append("data.file")
        return {
            steps.HEADINGS[name]: {key: form.FIELDS[key].label for key in keys}
            for name, keys in found.items()
        }
