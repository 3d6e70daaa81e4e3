"""What the page does for one browser tab."""

import asyncio
from collections.abc import AsyncIterator, Callable
from pathlib import PurePath
from typing import Any, TypeVar

from shiny import Inputs, Outputs, Session, reactive, render, ui

from polars_vs.app import form, layout, simulated, views
from polars_vs.app.fixes import Fix
from polars_vs.app.form import Form
from polars_vs.app.jobs import Analyse, Data, Findings, Inspect, Problem, Results, Score, Upload
from polars_vs.app.tabs import Tab, Tabs
from polars_vs.app.value_sets import Choice, offers
from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.reporting import phrases
from polars_vs.reporting.document import STEPS

T = TypeVar("T")


def server_for(tabs: Tabs) -> Callable[[Inputs, Outputs, Session], None]:
    def server(input: Inputs, output: Outputs, session: Session) -> None:
        tab = tabs.open()
        page = Page(input, session, tab)
        session.on_ended(page.cancel)
        session.on_ended(lambda: tabs.close(tab))
        _take_files(page)
        _fill_controls(page)
        _apply_fixes(page)
        _analyse(page)
        _show(page, output)
        _offer_downloads(page)

    return server


class Page:
    """The state of one tab. Nothing in it is shared with another."""

    def __init__(self, input: Inputs, session: Session, tab: Tab) -> None:
        self.input, self.session, self.tab = input, session, tab
        self.offers = offers()
        self.upload = reactive.Value[Upload | None](None)
        self.fixes = reactive.Value[dict[str, Any]]({})
        self.findings = reactive.Value[Findings | None](None)
        self.columns = reactive.Value[dict[str, list[Any]]]({})
        self.results = reactive.Value[tuple[Results, Data, Form] | None](None)
        self.failure = reactive.Value[Problem | None](None)
        self.controls: dict[str, Fix] = {}
        self.preset: dict[str, object] = {}
        """What the simulated trial's controls are set to, once its columns are known."""
        self.writing: set[asyncio.Task[bytes]] = set()
        self.inspecting = reactive.ExtendedTask(self._inspect)
        self.analysing = reactive.ExtendedTask(self._analyse)

    def form(self) -> Form:
        return Form.of({name: self.input[name]() for name in form.LABELS}, self.columns())

    def data(self) -> Data | None:
        upload, offer, fixes = self.upload(), self.offers.get(self.input.vs()), self.fixes()
        if upload is None or offer is None:
            return None if upload is None else Data(upload, None, fixes)
        borrowed = offer.can_borrow and bool(self.input.borrowed())
        if not offer.is_mapping:
            return Data(upload, Choice(offer, borrowed), fixes)
        names = {form.token(name): name for name in self.columns()}
        age, sex = names.get(self.input.age()), names.get(self.input.sex())
        return Data(upload, Choice(offer, borrowed, age, sex, fixes.get("sex_codes", {})), fixes)

    def current(self) -> Results | None:
        """The results, unless a choice has changed since: those would be taken for the new ones."""
        if (made := self.results()) is None or made[1:] != (self.data(), self.form()):
            return None
        return made[0]

    def register(self, fix: Fix) -> str:
        key = form.token(fix)
        self.controls[key] = fix
        return key

    def cancel(self) -> None:
        self.inspecting.cancel()
        self.analysing.cancel()
        for task in self.writing:
            task.cancel()

    async def work(self, job: Callable[[Callable[[str], None]], T]) -> T:
        """Run a job in the tab's process, with the progress bar up."""

        async def starting(step: str) -> None:
            done = (list(STEPS).index(step) + 1) / (len(STEPS) + 1) if step in STEPS else 1
            await self.session.send_custom_message("progress", {"step": step, "done": done})

        try:
            await self.session.send_custom_message("progress", {"step": "Starting", "done": 0.05})
            return await self.tab.worker.run(job, starting)
        finally:
            await self.session.send_custom_message("progress", {})

    async def _inspect(self, data: Data) -> Findings:
        try:
            return await self.work(Inspect(data))
        except PolarsVsError as error:
            return Findings(data, problems=[Problem.of(error)])

    async def _analyse(self, job: Analyse, chosen: Form) -> tuple[Results, Data, Form] | Problem:
        try:
            return await self.work(job), job.data, chosen
        except PolarsVsError as error:
            return Problem.of(error)


def _take_files(page: Page) -> None:
    def take(upload: Upload | None) -> None:
        page.cancel()
        page.upload.set(upload)
        page.fixes.set({})
        page.controls.clear()
        for value in (page.findings, page.results, page.failure):
            value.set(None)
        ui.update_navset("tab", "Data")

    @reactive.effect
    async def _start() -> None:
        groups: dict[str, dict[str, str]] = {}
        for offer in page.offers.values():
            groups.setdefault(offer.group, {})[offer.id] = offer.label
        ui.update_selectize("vs", choices={"": "", **groups}, selected="")  # type: ignore[arg-type]
        await page.session.send_custom_message("token", {"token": page.tab.token})

    @reactive.effect
    @reactive.event(page.input.uploaded)
    def _uploaded() -> None:
        if (before := page.upload()) and before.simulated:
            # The user's own data must not take on the choices that were made for the example.
            ui.update_selectize("vs", selected="")
            ui.update_select("unit", selected="")
            page.preset = dict.fromkeys([*simulated.COLUMNS, "reference"])
        take(page.tab.upload)

    @reactive.effect
    @reactive.event(page.input.simulated)
    def _simulated() -> None:
        upload = Upload(page.tab.place_for(simulated.NAME).path, simulated.NAME, simulated=True)
        simulated.simulated_trial().write_csv(upload.path)
        page.tab.replace(upload)
        page.preset = {**simulated.COLUMNS, "reference": simulated.REFERENCE}
        ui.update_selectize("vs", selected=simulated.VALUE_SET)
        ui.update_select("outcome", selected="qaly")
        ui.update_select("unit", selected="months")
        take(upload)

    @reactive.effect
    def _inspect() -> None:
        if (data := page.data()) is not None:
            page.analysing.cancel()
            page.inspecting(data)

    @reactive.effect
    def _inspected() -> None:
        if page.inspecting.status() == "success":
            found = page.inspecting.value()
            with reactive.isolate():
                if found.data.upload == page.upload():
                    page.findings.set(found)
                    if not set(found.made.values()) <= set(page.columns()):
                        page.preset |= found.made
                    if found.columns != page.columns() or page.preset:
                        page.columns.set(found.columns)


def _fill_controls(page: Page) -> None:
    def fill(control: str, choices: dict[str, str]) -> None:
        """A choice is kept as long as the data still have it."""
        with reactive.isolate():
            selected = page.input[control]()
        if control in page.preset:
            selected = form.token(page.preset.pop(control))
        ui.update_select(control, choices=choices, selected=selected if selected in choices else "")

    @reactive.effect
    def _columns() -> None:
        columns = page.columns()
        if (reference := page.preset.get("reference")) is not None:
            fill("reference", form.choices([reference], "Choose"))
        page.preset.pop("reference", None)
        for control in form.COLUMNS:
            fill(control, form.choices(columns))
        for control in form.LISTS:
            with reactive.isolate():
                kept = page.input[control]()
            ui.update_selectize(control, choices=form.choices(columns, None), selected=kept)

    def follow(control: str, source: str) -> None:
        @reactive.effect
        @reactive.event(page.input[source], page.columns)
        def _values() -> None:
            values = {form.token(name): values for name, values in page.columns().items()}
            if page.input[source]() in values:
                fill(control, form.choices(values[page.input[source]()], "Choose"))

    for control, source in form.VALUES.items():
        follow(control, source)


def _apply_fixes(page: Page) -> None:
    @reactive.effect
    @reactive.event(page.input.fix)
    def _fix() -> None:
        asked = page.input.fix()
        if (fix := page.controls.get(asked["key"])) is None:
            return
        if fix.option in form.COLUMNS:
            ui.update_select(fix.option, selected=form.token(fix.value))
        elif fix.is_on_the_form:
            ui.update_checkbox(fix.option, value=True)
        else:
            try:
                page.fixes.set(fix.applied(page.fixes(), asked["texts"]))
            except OptionError as error:
                ui.notification_show(phrases.sentence(str(error)), type="warning")
                return
        page.failure.set(None)

    @reactive.effect
    @reactive.event(page.input.undo)
    def _undo() -> None:
        page.fixes.set({k: v for k, v in page.fixes().items() if k != page.input.undo()})


def _analyse(page: Page) -> None:
    @reactive.effect
    @reactive.event(page.input.analyse)
    def _start() -> None:
        data, chosen = page.data(), page.form()
        page.failure.set(None)
        try:
            if data is None or data.vs is None:
                raise OptionError(f"choose {'a value set' if data else 'a file'} first.")
            job = Analyse(data, chosen.request(), chosen["categories"])
        except PolarsVsError as error:
            page.failure.set(Problem.of(error))
        else:
            page.analysing.cancel()
            page.analysing(job, chosen)

    @reactive.effect
    def _done() -> None:
        if page.analysing.status() == "success":
            if isinstance(made := page.analysing.value(), Problem):
                page.failure.set(made)
            else:
                page.results.set(made)
                ui.update_navset("tab", "Results")

    @reactive.effect
    @reactive.event(page.input.cancel)
    def _cancel() -> None:
        page.cancel()
        page.failure.set(Problem("the work was cancelled.", stops=False))


def _show(page: Page, output: Outputs) -> None:
    def chosen() -> Form:
        """Read aside, or each key that is typed on the form would clear the fixes' own fields."""
        with reactive.isolate():
            return page.form()

    @render.ui
    def about() -> ui.TagChild:
        offer = page.offers.get(page.input.vs())
        return None if offer is None else views.about(offer)

    @render.ui
    def notice() -> ui.TagChild:
        if failure := page.failure():
            return views.problems([failure], page.findings(), chosen(), page.register)
        if page.results() and not page.current():
            return ui.div(
                "The choices have changed. Press Analyse again.", class_="problem warning"
            )
        return None

    @render.ui
    def tab_data() -> ui.TagChild:
        found = page.findings()
        return views.file(found, chosen(), page.register) if found else views.welcome()

    @render.ui
    def tab_results() -> ui.TagChild:
        if (results := page.current()) is None:
            return views.sections(None, ())
        warnings = views.problems(results.problems, page.findings(), chosen(), page.register)
        summary, others = (views.sections(results, ids) for ids in (["summary"], layout.RESULTS))
        return ui.TagList(summary, warnings, others)

    def show(tab: str) -> None:
        @output(id=layout.output_of(tab))
        @render.ui
        def _sections() -> ui.TagChild:
            return views.sections(page.current(), layout.TABS[tab])

    for tab in layout.TABS:
        show(tab)


def _offer_downloads(page: Page) -> None:
    def named(ending: str) -> Callable[[], str]:
        def name() -> str:
            upload = page.upload()
            return PurePath(upload.name if upload else "data").stem + ending

        return name

    async def scored(ending: str) -> AsyncIterator[bytes]:
        if (data := page.data()) and data.vs:
            page.writing.add(task := asyncio.create_task(page.work(Score(data, ending))))
            task.add_done_callback(page.writing.discard)
            try:
                yield await task
            except PolarsVsError as error:
                async with reactive.lock():
                    page.failure.set(Problem.of(error))
                    await reactive.flush()
                # The download must fail, and not end as an empty file.
                raise

    @render.ui
    def downloads() -> ui.TagChild:
        found = page.findings()
        can_score = found is not None and found.incomplete is not None and found.data == page.data()
        return views.downloads(can_score, page.current() is not None)

    @render.download_button(filename=named("-report.html"))
    async def report() -> AsyncIterator[str]:
        if results := page.current():
            yield results.report

    @render.download_button(filename=named("-analysis.py"))
    async def python() -> AsyncIterator[str]:
        if results := page.current():
            yield results.python

    @render.download_button(filename=named("-scored.csv"))
    def scored_csv() -> AsyncIterator[bytes]:
        return scored(".csv")

    @render.download_button(filename=named("-scored.xlsx"))
    def scored_xlsx() -> AsyncIterator[bytes]:
        return scored(".xlsx")

    @render.download_link(filename=simulated.NAME)
    async def simulated_file() -> AsyncIterator[str]:
        yield simulated.simulated_trial().write_csv()
