"""Checks on arguments and sizes, and the wording that their messages share."""

import difflib
import math
import os
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path, PurePosixPath

from polars_vs.base.advice import Advice
from polars_vs.base.advice import show as show
from polars_vs.base.errors import OptionError, TooLargeError

LIMITS = dict.fromkeys(
    ("draws", "resamples", "samples", "replicates", "iterations", "warmup"), 10**7
)
"""The most that an option of each name may ask for."""

_LARGEST = 2**63 - 1
_ANY_SIZE = ("seed", "max_bytes")
_PROCESS, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def listing(values: Iterable[object], most: int = 12) -> str:
    """The first few of `values`, for a message."""
    shown = [show(value) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")


def nearest(name: str, known: Collection[str], otherwise: str = "") -> str:
    """A sentence that offers the names most like `name`."""
    folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), folded, n=5)
    if close:
        return f"Did you mean {listing(folded[match] for match in close)}?"
    return otherwise or f"Choose from {listing(known)}."


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value`, if it is a whole number from `least` to `most`, which is by default in `LIMITS`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise OptionError(
            f"{Advice(name)} must be a whole number of at least {least}, not {_brief(value)}."
        )
    count, most = int(value), LIMITS.get(name, _LARGEST) if most is None else most
    if count > most and name not in _ANY_SIZE:
        size = f" One number for each would take {_gigabytes(8 * count)}." if count >= 10**9 else ""
        raise TooLargeError(
            f"{Advice(name)} is {_brief(count)}, and the limit is {most:,}.{size} Ask for fewer."
        )
    return count


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """`value`, if it is a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise OptionError(f"{Advice(name)} must be a finite number, not {_brief(value)}.")
    if not low <= float(value) <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise OptionError(f"{Advice(name)} must be {bounds}, not {value!r}.")
    return float(value)


def _is_finite(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def _brief(value: object) -> str:
    """As `repr`, which fails on a whole number of thousands of digits."""
    if isinstance(value, int) and abs(value) > _LARGEST:
        return f"about {'-' * (value < 0)}10^{math.log10(abs(value)):.0f}"
    return repr(value)


def _gigabytes(size: float) -> str:
    return f"about {size / 1e9:,.1f} GB" if size < 10**21 else "over a million million GB"


def confidence(conf_level: object) -> float:
    """`conf_level`, if it is a proportion."""
    level = number("conf_level", conf_level)
    if not 0 < level < 1:
        raise OptionError(
            f"{Advice('conf_level')} must lie between 0 and 1, such as 0.95, not {conf_level}."
        )
    return level


def choice(name: str, value: object, allowed: Collection[str]) -> None:
    """Refuse a `value` that is not one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise OptionError(f"{Advice(name)} must be one of {listing(allowed)}, not {value!r}.")


def memory() -> int:
    """The bytes that this process could hold: the least of the machine's and of its own limits."""
    return min([_physical(), *_cgroup_limits(), *_left_under_ulimit()])


def _physical() -> int:
    """The machine's memory; 32 GB where the system does not say."""
    with suppress(AttributeError, ValueError, OSError):
        if sys.platform == "win32":
            import ctypes

            # MEMORYSTATUSEX: its own length and the load in 4 bytes each, then the total in 8.
            status = (ctypes.c_uint64 * 8)(64)
            if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
                return int(status[1])
        elif (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    return 32 * 10**9


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control group and of each above it, in versions 2 and 1."""
    groups = {"": "/", "memory": "/"}
    for line in _text(_PROCESS / "cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        groups |= dict.fromkeys(controllers.split(","), group)
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            if (limit := _text(_CGROUPS / controller / folder / file).strip()).isdigit():
                yield int(limit)


def _left_under_ulimit() -> list[int]:
    """`ulimit -v` and `-d` count address space, much of which the libraries have reserved."""
    left: list[int] = []
    if sys.platform != "win32":
        import resource

        pages = _text(_PROCESS / "statm").split() or ["0"] * 6
        for kind, used in ((resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])):
            if (limit := resource.getrlimit(kind)[0]) not in (resource.RLIM_INFINITY, 0):
                left.append(max(limit - int(used) * resource.getpagesize(), 0))
    return left


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def must_fit(size: float, what: str, instead: str) -> None:
    """Refuse a request for `size` bytes that leaves no room to work on them."""
    if size > 10**8 and 2 * size > (available := memory()):
        raise TooLargeError(
            f"{what} would take {_gigabytes(size)}, more than half of the "
            f"{available / 1e9:,.1f} GB of memory that this process may use. {instead}"
        )
