"""Ending at once and quietly on Ctrl-C, or when asked to terminate."""

import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from polars_vs.files.atomic import remove_unfinished


def until_stopped(work: Callable[[], int]) -> int:
    """The result of `work`, unless a signal ends the process first.

    Polars' own handler of Ctrl-C can print a Rust panic, so it is replaced. Python's handlers run
    only on the main thread and not while that is inside Polars, so `work` gets another.
    """
    # Closing the terminal sends SIGHUP, or on Windows SIGBREAK, as Ctrl-Break does.
    closed = signal.Signals["SIGBREAK" if sys.platform == "win32" else "SIGHUP"]
    for number in (signal.SIGINT, signal.SIGTERM, closed):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(work)
        while not result.done():
            wait([result], timeout=0.1)
    return result.result()


def _stop(number: int, _: object) -> None:
    remove_unfinished()
    if sys.platform == "win32":
        # There, dying of a signal gives the status 3, which stands for invalid answers.
        os._exit(128 + number)
    # Dying of the signal, unlike an exit status, also stops a shell loop round the command.
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
