"""Jobs for the worker, in a module that its process can import."""

import time


def solve(starting):
    starting("Loading")
    import scipy.linalg

    return scipy.linalg.solve([[2.0]], [1.0]).item()


def hold_open(path, starting):
    with path.open("w", encoding="utf-8"):
        starting("Holding")
        time.sleep(300)
