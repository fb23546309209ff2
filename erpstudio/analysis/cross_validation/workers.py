"""Running folds: in this process while that is quick, then on this computer's cores, or on a Dask cluster."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeVar

import psutil
from joblib import Parallel, cpu_count, delayed, parallel_config
from threadpoolctl import threadpool_limits

from erpstudio.errors import Cancelled, UserError
from erpstudio.processing.trials import Trials
from erpstudio.progress import Progress

T = TypeVar("T")
MEMORY_BUDGET = 4e9
"""Bytes that a validation keeps within, all its processes together, unless the user sets the jobs: a judgement."""
_WORKER_BYTES = 0.25e9
"""Bytes that a worker takes for Python and the libraries: an estimate."""
_COPIES_PER_FOLD = 2.5
"""How many times the size of its trials a fold holds at its peak. The built-in methods take from 1.3 to 2.4."""
_MIN_PARALLEL_SECONDS = 6.0
"""Seconds of work left that repay starting other processes: a judgement."""
_HEAVY_BYTES = 50e6
"""With more data than this, folds go to other processes without one being timed first: a judgement."""
_CONNECT_SECONDS = 10  # to reach a Dask scheduler; a judgement


class Workers:
    """Runs jobs and returns their results in order. Each job has one thread, so results are the same anywhere.

    Unless `n_jobs` is given, as many run at once as there are cores and as fit in memory.
    """

    def __init__(self, progress: Progress, n_jobs: int | None = None, client: Any = None) -> None:
        self.progress, self._client = progress, client
        self._n_jobs, self._parallel = n_jobs, client is not None

    def map(self, jobs: Sequence[partial[T]], what: str) -> list[T]:
        """Run the jobs, reporting progress after each."""
        results: list[T] = []
        size = max((one.data.nbytes for job in jobs for one in job.args if isinstance(one, Trials)), default=0)
        n_jobs = self._n_jobs or min(cpu_count(only_physical_cores=False), jobs_that_fit(size))
        alone = n_jobs == 1 and self._client is None
        self._parallel |= size > _HEAVY_BYTES and len(jobs) > 1
        self.progress(what, 0, len(jobs))
        while len(results) < len(jobs) and (alone or not self._parallel):
            start = time.monotonic()
            results.append(_single_threaded(jobs[len(results)]))
            self.progress(what, len(results), len(jobs))
            left = len(jobs) - len(results)
            long = (time.monotonic() - start) * left > _MIN_PARALLEL_SECONDS
            # The first job also pays for importing its method, so it is the second that tells.
            self._parallel |= left > 1 and len(results) > 1 and long
        if len(results) < len(jobs):
            with self._backend(n_jobs), warnings.catch_warnings():
                warnings.filterwarnings("ignore", r".*tasks .*(cancelled|not used)", UserWarning)
                calls = [delayed(_single_threaded)(job.func, *job.args, **job.keywords) for job in jobs[len(results) :]]
                with closing(Parallel(return_as="generator", batch_size=1)(calls)) as finished:
                    for result in finished:
                        results.append(result)
                        self._report_progress(what, len(results), len(jobs))
        return results

    def _report_progress(self, what: str, done: int, total: int) -> None:
        try:
            self.progress(what, done, total)
        except Cancelled:
            time.sleep(0.2)  # joblib has just queued the next job, and trips if it is stopped before passing that on
            raise

    def _backend(self, n_jobs: int) -> Any:
        if self._client is not None:
            return parallel_config("dask", n_jobs=-1, client=self._client)
        if getattr(sys, "frozen", False):  # a bundled program cannot start joblib's processes
            return parallel_config("threading", n_jobs=n_jobs)
        return parallel_config("loky", n_jobs=n_jobs, inner_max_num_threads=1, idle_worker_timeout=20)


def jobs_that_fit(size: int) -> int:
    """Return how many jobs on `size` bytes of trials fit in `MEMORY_BUDGET` and the free memory. It is at least 1."""
    room = min(MEMORY_BUDGET - psutil.Process().memory_info().rss, psutil.virtual_memory().available)
    shared = size  # joblib maps one more copy of the trials into all the workers
    return max(int((room - shared) / (_WORKER_BYTES + _COPIES_PER_FOLD * size)), 1)


def _single_threaded(function: Callable[..., T], *arguments: Any, **keywords: Any) -> T:
    with threadpool_limits(1):
        return function(*arguments, **keywords)


@contextmanager
def open_workers(progress: Progress, n_jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Yield workers on this computer, or on the Dask cluster at the address `scheduler`."""
    if n_jobs is not None and n_jobs < 1:
        raise UserError("`jobs` must be 1 or more.")
    if scheduler is None:
        yield Workers(progress, n_jobs)
        return
    try:
        from dask.sizeof import sizeof
        from distributed import Client
    except ImportError as error:
        raise UserError("`scheduler` needs Dask. Install ERP Studio with its 'cluster' extra.") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler}. Give the address that it printed, such as tcp://HOST:8786."
        ) from error
    sizeof.register(Trials)(lambda trials: trials.data.nbytes)  # so that they are sent once, and not with every fold
    with client:
        yield Workers(progress, client=client)
