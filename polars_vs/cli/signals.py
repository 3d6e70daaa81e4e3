"""Ending at once and quietly on Ctrl-C, or when asked to terminate."""

import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from polars_vs.files.atomic import remove_unfinished


def until_stopped(work: Callable[[], int]) -> int:
    """The result of `work`, unless a signal ends the process first.

    Polars' own handler of Ctrl-C can print a Rust panic, so it is replaced. Python's handlers run
    only on the main thread and not while that is inside Polars, so `work` gets another.
    """
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(work)
        while not result.done():
            wait([result], timeout=0.1)
    return result.result()


def _stop(number: int, _: object) -> None:
    remove_unfinished()
    # Dying of the signal, unlike an exit status, also stops a shell loop round the command.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
