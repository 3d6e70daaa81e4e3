"""One tab's conversation: the browser sends an action, and gets the whole page as it then is."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from starlette.websockets import WebSocket, WebSocketDisconnect

from polars_vs.app import form, jobs, simulated
from polars_vs.app.controls import control_of, rows_of
from polars_vs.app.desk import Desk, State
from polars_vs.app.looking import Found, look
from polars_vs.app.messages import Message, Wording
from polars_vs.app.tabs import MOST_BYTES, TOO_LARGE, Tab, safe_name
from polars_vs.app.view import DOWNLOADS, View
from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.base.toml_text import read_text
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans import text
from polars_vs.reporting.plans.fields import Origin

T = TypeVar("T")


class Session:
    def __init__(self, tab: Tab, socket: WebSocket) -> None:
        self.tab, self.socket = tab, socket
        self.desk = Desk(tab.files)
        self.view = View(self.desk)
        self._heard = 0
        self._task: asyncio.Task[None] | None = None
        self._asked: tuple[State, str] | None = None
        """The analysis or download that the user waits for, and the state that it is for."""
        self._is_looking = False

    async def serve(self) -> None:
        await self._send(token=self.tab.token, mostBytes=MOST_BYTES, tooLarge=TOO_LARGE)
        await self._show()
        try:
            async for action in self.socket.iter_json():
                self.view.refusal = None
                try:
                    await self._act(action)
                except PolarsVsError as error:
                    self.view.refuse(Wording(self.desk.plan).message(error).text)
                except OSError as error:
                    self.view.refuse(f"The file could not be kept: {error.strerror}.")
                except LookupError:
                    self.view.refuse(
                        "That choice is no longer on the page, so nothing has changed."
                    )
                if self._asked and self._asked[0] != self.desk.state:
                    self._asked = None
                    if not self._is_looking:
                        await self._cancel()
                self._heard += 1
                self._carry_on()
                await self._show()
        finally:
            self.tab.worker.stop()
            await self._cancel()

    async def _act(self, action: Mapping[str, Any]) -> None:
        desk, view = self.desk, self.view
        match action:
            case {"do": "set", "name": name, "rows": rows}:
                desk.set(name, rows)
            case {"do": "job", "value": job}:
                desk.choose_job(job)
            case {"do": "step", "id": id}:
                view.step, view.focus = id, "heading"
            case {"do": "part", "id": id}:
                view.part = id
            case {"do": "go", "name": name}:
                view.go_to(name)
            case {"do": "search", "value": words}:
                view.search = words
            case {"do": "pick", "id": id}:
                desk.set("value_set", [[id]])
                view.search = ""
                view.go_to("value_set")
            case {"do": "fix", "label": label, "changes": changes}:
                desk.fix(label, changes)
            case {"do": "undo", "at": at} if at < len(desk.fixes):
                desk.undo(at)
            case {"do": "add scenario"}:
                count = len(desk.plan.scenarios)
                names = (f"Scenario {n}" for n in range(count + 1, 2 * count + 2))
                name = next(one for one in names if one not in desk.plan.scenarios)
                desk.plan = form.with_rows(desk.plan, f"scenarios.{count}", [[name]])
                view.go_to(f"scenarios.{count}")
            case {"do": "vary", "name": scenario, "value": key} if key:
                desk.set(
                    f"{scenario}.{key}", rows_of(form.FIELDS[key], form.value_at(desk.plan, key))
                )
                view.go_to(f"{scenario}.{key}")
            case {"do": "remove", "name": name}:
                desk.remove(name)
            case {"do": "supply", "wanted": wanted, "file": name}:
                desk.supply(wanted, name)
            case {"do": "upload", "file": name}:
                await self._cancel()
                self._take(safe_name(name), action)
            case {"do": "simulate"}:
                await self._cancel()
                simulated.simulated_trial().write_csv(self.tab.upload)
                choices = {"title": "A simulated trial", "value_set": simulated.VALUE_SET}
                desk.start_on(self.tab.upload, simulated.NAME, choices)
                desk.job = "trial"
            case {"do": "refuse", "text": words}:
                view.refuse(words)
            case {"do": "save"} if desk.drafts:
                view.refuse("The plan was not saved, since a choice is unfinished.")
            case {"do": "save"}:
                await self._deliver("plan.toml", text.as_text(desk.plan).encode())
            case {"do": "ask", "what": what}:
                if not self._is_looking:
                    await self._cancel()
                self._asked, view.stopped = (desk.state, what), None
            case {"do": "cancel"}:
                await self._cancel()
                self._asked, view.stopped = None, desk.state
            case {"do": "resume"}:
                view.stopped = None

    def _take(self, name: str, action: Mapping[str, Any]) -> None:
        """Put the upload to its use."""
        desk, upload = self.desk, self.tab.upload
        match action:
            case {"as": "data"}:
                desk.start_on(upload, name)
            case {"as": "plan"}:
                desk.open(_tables_in(upload, name))
            case {"as": "missing", "wanted": wanted}:
                is_taken = name in desk.plan.files() or "." not in name
                desk.supply(wanted, desk.files.keep(upload, wanted if is_taken else name))
            case _ if name == desk.plan.data.file:
                upload.unlink()
                raise OptionError(f"The data file is called {name} too. Rename one of them.")
            case {"as": "choice", "name": control}:
                kept = [[desk.files.keep(upload, name)]]
                has_many = control_of(form.FIELDS[form.place_of(control)[1]]).many
                others = [row for row in form.values_of(desk.plan)[control] if row not in kept]
                desk.set(control, others * has_many + kept)
            case _:
                desk.files.keep(upload, name)

    def _carry_on(self) -> None:
        desk = self.desk
        if self._task is not None or self.view.stopped == desk.state:
            return
        if desk.needs_a_look:
            self._start(self._look(desk.state), is_looking=True)
        elif self._asked and desk.is_ready:
            self._start(self._answer(*self._asked), is_looking=False)
        else:
            self._asked = None

    def _start(self, work: Coroutine[Any, Any, None], *, is_looking: bool) -> None:
        async def then_carry_on() -> None:
            await work
            self._task, self.view.busy = None, ""
            self._carry_on()
            await self._show()

        self._is_looking, self.view.busy = is_looking, "Checking" if is_looking else "Starting"
        self._task = asyncio.create_task(then_carry_on())
        # It may be cancelled before it starts.
        self._task.add_done_callback(lambda _: work.close())

    async def _cancel(self) -> None:
        task, self._task, self.view.busy = self._task, None, ""
        if task is not None:
            task.cancel()
            await asyncio.wait([task])

    async def _look(self, state: State) -> None:
        found = await self._run(partial(look, state.plan, state.job, state.is_new))
        if isinstance(found, Message):
            found = Found(state.plan, messages=[found])
        self.desk.looked(state, found)

    async def _answer(self, state: State, what: str) -> None:
        if what in DOWNLOADS:
            await self._download(state.plan, what)
        else:
            outcome = await self._run(partial(jobs.analyse, state.plan))
            if isinstance(outcome, Message):
                outcome = jobs.Outcome(messages=[outcome])
            self.desk.analysed(state, outcome)
            if self.view.step in ("review", "results"):
                self.view.step, self.view.part = "results", ""
                self.view.focus = "heading" if outcome.parts else "checks"
        self._asked = None

    async def _download(self, plan: Plan, what: str) -> None:
        job = jobs.scored_rows if what.startswith("scored") else jobs.document
        content = await self._run(partial(job, plan, Path(what).suffix))
        if isinstance(content, Message):
            self.view.refuse(content.text)
        else:
            await self._deliver(what, content)

    async def _run(self, job: Callable[[Callable[[str], None]], T]) -> T | Message:
        async def starting(name: str) -> None:
            self.view.busy = name
            await self._send(busy=name)

        try:
            return await self.tab.worker.run(job, starting)
        except PolarsVsError as error:
            return Wording(self.desk.plan).message(error)

    async def _deliver(self, what: str, content: bytes) -> None:
        stem = Path(self.desk.plan.data.file or "").name.partition(".")[0]
        await self._send(download=f"{stem}-{what}".lstrip("-"))
        with suppress(WebSocketDisconnect, RuntimeError):
            await self.socket.send_bytes(content)

    async def _show(self) -> None:
        focus, self.view.focus = self.view.focus, None
        await self._send(html=self.view.html(), heard=self._heard, focus=focus)

    async def _send(self, **message: object) -> None:
        # The tab may have closed meanwhile.
        with suppress(WebSocketDisconnect, RuntimeError):
            await self.socket.send_json(message)


def _tables_in(upload: Path, name: str) -> dict[str, Any]:
    """The tables of an uploaded plan. A mistake is reported with the user's name for the file."""
    try:
        origin = Origin(name, read_text(upload, "plan", text.MOST_BYTES, OptionError))
        return Plan.of(text.tables_of(origin), origin).tables()
    except OptionError as error:
        reason = error.marked.replace(str(upload), name)
        raise OptionError(
            f"The plan could not be opened, and nothing has changed. {reason}"
        ) from None
    finally:
        upload.unlink(missing_ok=True)
