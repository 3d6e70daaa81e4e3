"""Notices: what the package has to tell a user about their data or their choices.

A kind of notice is declared once, beside the code that finds it, and is then given with its facts.
Python, the command line, a document and the web page each word it from those facts.

>>> LATE = NoticeKind(
...     "example-late-visits",
...     finding="{count} visits come after the end of the trial.",
...     example="The first is patient {patient}'s.",
...     fix="To leave them out, use {horizon}.",
...     private=("patient",),
... )
>>> notice = LATE(count=3, patient=17, horizon=Advice("horizon", 12))
>>> print(notice)
3 visits come after the end of the trial. The first is patient 17's.
To leave them out, use horizon=12.
>>> notice.worded(lambda advice: f"a {advice.option} of {advice.value}", private=False)
'3 visits come after the end of the trial. To leave them out, use a horizon of 12.'
>>> del KINDS[LATE.code]
"""

import functools
import importlib
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from string import Formatter
from types import FrameType
from typing import Any, Literal, TypeAlias

from polars_vs.base.advice import Advice, parts, worded
from polars_vs.base.checks import nearest
from polars_vs.base.errors import OptionError, PolarsVsWarning

Importance: TypeAlias = Literal["conclusion", "caution", "note"]
"""A notice can change the conclusion, deserves a look, or only records what was done."""

KINDS: dict[str, "NoticeKind"] = {}


@dataclass(frozen=True)
class NoticeKind:
    """One thing that can be found. Its three texts are templates for `str.format`.

    code: stable, since users silence the notice by it.
    finding: what was found and why it matters, in words that a non-programmer can read.
    example: where to look. Only this text may name a `private` fact, and no document prints it.
    fix: what to do. Each option in it is a fact that is an `Advice`, the most helpful one first.
    private: the facts that come from a patient's row, such as an id, a date or free text.
    quiet: it is for documents only, and gives no warning in Python.
    """

    code: str
    _: KW_ONLY
    finding: str
    example: str = ""
    fix: str = ""
    importance: Importance = "caution"
    private: tuple[str, ...] = ()
    quiet: bool = False
    category: type[PolarsVsWarning] = PolarsVsWarning

    def __post_init__(self) -> None:
        named = {name for _, name, _, _ in Formatter().parse(self.finding)}
        assert not named.intersection(self.private), f"{self.code} would print a private fact"
        assert KINDS.setdefault(self.code, self).finding == self.finding, f"two of {self.code}"

    def __call__(self, **facts: Any) -> "Notice":
        return Notice(self, facts)

    def warn(self, **facts: Any) -> None:
        self(**facts).give()


@dataclass(frozen=True)
class Notice:
    """One finding: a stable `code`, its `facts`, and the `advice` that would mend it.

    Every warning of this package has one, as `warning.notice`. `str()` words it for Python.
    """

    kind: NoticeKind
    facts: Mapping[str, Any]
    scenario: str | None = None
    """The one scenario of a plan that it is about, if it is not about the base case."""

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def importance(self) -> Importance:
        return self.kind.importance

    @property
    def private(self) -> tuple[str, ...]:
        """The names of the facts that must stay out of anything that is passed on."""
        return self.kind.private

    @property
    def advice(self) -> tuple[Advice, ...]:
        return tuple(part for part in parts(self.marked()) if isinstance(part, Advice))

    def marked(self, *, private: bool = True) -> str:
        """The whole message, with its advice still as data."""
        kind, facts = self.kind, dict(self.facts)
        if not private:
            facts |= {name: _withheld(facts[name]) for name in kind.private if name in facts}
        texts = (kind.finding, kind.example if private else "", kind.fix)
        where = "" if self.scenario is None else f'In the scenario "{self.scenario}":'
        return " ".join(filter(None, (where, *(text.format(**facts).strip() for text in texts))))

    def worded(self, word: Callable[[Advice], str], *, private: bool = True) -> str:
        """The message, with each piece of advice as `word` says it."""
        return worded(self.marked(private=private), word, private=private)

    def __str__(self) -> str:
        return worded(self.marked())

    def give(self) -> None:
        """Hand it to whoever gathers notices, or else warn at the user's own line."""
        scopes = _open_scopes()
        if any(scope.drops_all or self.code in scope.drops for scope in scopes):
            return
        for scope in reversed(scopes):
            if scope.gathered is not None:
                scope.gathered.append(self)
                return
        if not self.kind.quiet:
            warning = self.kind.category(self.marked())
            warning.notice = self
            warnings.warn(warning, stacklevel=_frames_to_the_user())


def _withheld(fact: object) -> object:
    return Advice(fact.option) if isinstance(fact, Advice) else "[withheld]"


def _frames_to_the_user() -> int:
    # A cached property is called through functools.
    ours = str(Path(__file__).parents[1]), functools.__file__
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    return level


@dataclass(frozen=True, eq=False)
class _Scope:
    """What a `with` block does with the notices that are given inside it."""

    drops: frozenset[str] = field(default_factory=frozenset)
    drops_all: bool = False
    gathered: list[Notice] | None = None


_SCOPES: ContextVar[tuple[_Scope, ...]] = ContextVar("scopes", default=())
_SCOPES_OF_ALL_THREADS: list[_Scope] = []


def _open_scopes() -> tuple[_Scope, ...]:
    """A query runs in Polars' own threads, which cannot tell which of ours started it."""
    if threading.current_thread().name.startswith("Dummy-"):
        return *(s for s in tuple(_SCOPES_OF_ALL_THREADS) if not s.drops_all), *_SCOPES.get()
    return _SCOPES.get()


@contextmanager
def _within(scope: _Scope) -> Iterator[None]:
    token = _SCOPES.set((*_SCOPES.get(), scope))
    _SCOPES_OF_ALL_THREADS.append(scope)
    try:
        yield
    finally:
        _SCOPES_OF_ALL_THREADS.remove(scope)
        _SCOPES.reset(token)


def silence(*codes: str) -> AbstractContextManager[None]:
    """Give no notice with any of these codes, inside a `with` block.

    A warning's code is `warning.notice.code`. Collect a lazy query inside the block too.
    """
    if not KINDS.keys() >= set(codes):
        declare_every_kind()
    for code in codes:
        if code not in KINDS:
            hint = nearest(str(code), KINDS, "The manual lists the codes.")
            raise OptionError(f'no notice has the code "{code}". {hint}')
    return _within(_Scope(drops=frozenset(codes)))


def declare_every_kind() -> None:
    """Some kinds are declared in modules that are imported only when they are needed."""
    package = Path(__file__).parents[1]
    for file in sorted(package.rglob("*.py")):
        if "= NoticeKind(" in file.read_text(encoding="utf-8"):
            with suppress(ImportError):
                importlib.import_module(
                    ".".join(file.relative_to(package.parent).with_suffix("").parts)
                )


def silenced(when: bool = True) -> AbstractContextManager[None]:
    """For work that is repeated, as for each imputation, and has given its notices already."""
    return _within(_Scope(drops_all=when))


@contextmanager
def gathered() -> Iterator[list[Notice]]:
    """The notices that are given inside the block, in place of their warnings."""
    found: list[Notice] = []
    with _within(_Scope(gathered=found)):
        yield found
