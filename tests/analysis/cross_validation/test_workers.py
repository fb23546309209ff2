import os
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from erpstudio.analysis.cross_validation import workers
from erpstudio.analysis.cross_validation.evaluation import evaluate
from erpstudio.analysis.cross_validation.workers import Workers, jobs_that_fit
from erpstudio.analysis.export.as_json import evaluation_json
from erpstudio.errors import Cancelled
from erpstudio.processing.trials import Trials
from erpstudio.progress import silent
from tests.analysis.studies import request, write_averages


def test_heavy_jobs_go_to_other_processes_and_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(workers, "_HEAVY_BYTES", -1)

    def cancel(what, done, total):
        if done:
            raise Cancelled

    assert os.getpid() not in Workers(silent, 2).map([partial(os.getpid)] * 3, "Working")
    with pytest.raises(Cancelled):  # were the rest awaited, this would outlast the test's time limit
        Workers(cancel, 2).map([partial(os.getpid), *[partial(time.sleep, 3600)] * 4], "Working")


def test_light_jobs_stay_here_and_report_progress():
    steps = []
    assert Workers(lambda *step: steps.append(step), 2).map([partial(os.getpid)] * 2, "Working") == [os.getpid()] * 2
    assert steps == [("Working", done, 2) for done in range(3)]


def jobs_on(gigabytes):
    """Jobs that return their process, on trials that only seem so large."""
    data = np.broadcast_to(np.float32(0), (1, 1, round(gigabytes * 250e6)))
    return [partial(lambda trials: os.getpid(), Trials(data, ("Cz",), 40.0, 0.0, *[np.zeros(1)] * 8))] * 3


def set_memory(monkeypatch, held, free):
    monkeypatch.setattr(psutil.Process, "memory_info", lambda process: SimpleNamespace(rss=held * 1e9))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=free * 1e9))


@pytest.mark.parametrize(
    ("trials", "held", "free", "expected"),
    [(0.35, 1.3, 200, 2), (0.12, 0.5, 200, 6), (0.12, 0.5, 1.5, 2), (3, 5, 200, 1)],
)
def test_no_more_jobs_run_than_fit_in_4_gb_and_in_the_free_memory(monkeypatch, trials, held, free, expected):
    """The first two are the single trials and the averages of the papers' size."""
    set_memory(monkeypatch, held, free)
    assert jobs_that_fit(trials * 1e9) == expected


def test_jobs_too_large_to_run_together_stay_here_however_many_cores_there_are(monkeypatch):
    set_memory(monkeypatch, 1.3, 200)
    monkeypatch.setattr(workers, "cpu_count", lambda only_physical_cores: 64)
    assert Workers(silent).map(jobs_on(0.7), "Working") == [os.getpid()] * 3


def test_a_dask_cluster_gives_the_same_numbers(tmp_path):
    distributed = pytest.importorskip("distributed")
    run = partial(
        evaluate, request(write_averages(tmp_path, 4, microvolts=2), "categories"), ["boosted"], permutations=1
    )
    here = evaluation_json(run(n_jobs=1))
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    serving = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # Dask's status pages listen even so
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback, scheduler_kwargs=serving) as cluster:
        there = evaluation_json(run(scheduler=cluster.scheduler_address))
        assert cluster.scheduler.n_tasks >= 8
    assert there == here
