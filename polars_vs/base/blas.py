"""Holding BLAS to one thread while a fit runs, or while our own threads do."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits  # type: ignore[import-untyped, unused-ignore]

_lock = threading.Lock()
_limits: list[threadpool_limits] = []
"""One for each running fit. The first remembers the numbers of threads from before them all."""


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices NumPy's and SciPy's thread pools spend their time waiting for each other.

    One thread also makes a seed's result the same whatever the number of cores.
    """
    # SciPy has a BLAS of its own, which can be limited only once it is loaded.
    import scipy.linalg  # noqa: F401

    with _lock:
        _limits.append(threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _lock:
            _limits[0].__exit__(None, None, None)
            _limits.pop()
            if _limits:
                _limit_the_process()


def _limit_the_process() -> None:
    """Put the limit back for the fits that are still running.

    Some libraries have a limit for each thread, and others one for the process, which threadpoolctl
    lets only one living thread change. A thread that ends at once sets the second kind alone, and
    leaves any other thread free to lift it.
    """
    setter = threading.Thread(target=threadpool_limits, args=(1, "blas"))
    setter.start()
    setter.join()
