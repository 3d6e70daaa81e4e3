import subprocess
import sys

# In a process of its own, since the limit and the right to change it belong to the whole process.
OVERLAP = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits
from polars_vs.base.blas import one_thread

def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

with ThreadPoolExecutor(1) as setter:
    setter.submit(threadpool_limits, 2, "blas").result()
before = threads()
workers = [ThreadPoolExecutor(1), ThreadPoolExecutor(1)]
for first, last in ((0, 1), (1, 0)):
    fits = [one_thread(), one_thread()]
    for worker, fit in zip(workers, fits):
        worker.submit(fit.__enter__).result()
    workers[first].submit(fits[first].__exit__, None, None, None).result()
    assert workers[last].submit(threads).result() <= {1}
    workers[last].submit(fits[last].__exit__, None, None, None).result()
    assert threads() == before, threads()
"""


def test_overlapping_fits_hold_one_thread_and_then_give_the_others_back():
    run = subprocess.run([sys.executable, "-c", OVERLAP], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
