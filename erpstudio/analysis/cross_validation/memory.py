"""How many folds fit in memory at once."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import psutil

from erpstudio.processing.trials import Trials

MEMORY_BUDGET = 4e9
"""Bytes that a validation keeps within, all its processes together, unless the user sets the jobs: a judgement."""
_WORKER_BYTES = 0.25e9
"""Bytes that a worker takes for Python and the libraries: an estimate."""
_COPIES_PER_FOLD = 2.5
"""How many times the size of its trials a fold holds at its peak. The built-in methods take from 1.3 to 2.4."""


def jobs_that_fit(jobs: Sequence[partial[Any]]) -> int:
    """Return how many of these jobs can run at once, within `MEMORY_BUDGET` and the free memory. It is at least 1."""
    size = max((one.data.nbytes for job in jobs for one in job.args if isinstance(one, Trials)), default=0)
    room = min(MEMORY_BUDGET - psutil.Process().memory_info().rss, psutil.virtual_memory().available)
    shared = size  # joblib maps one more copy of the trials into all the workers
    return max(int((room - shared) / (_WORKER_BYTES + _COPIES_PER_FOLD * size)), 1)
