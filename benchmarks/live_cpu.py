"""The CPU time of streaming, filtering and epoching: ERP Studio and MNE-LSL read one stream at the same time.

Both apply a band-pass and a notch, and cut baseline-corrected epochs. MNE-LSL polls, so it runs twice: as it comes,
every millisecond, and only once a packet, which is cheaper and adds up to a packet's delay.
"""

import json
import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from threading import Barrier, BrokenBarrierError

import numpy as np
from common.live_stream import CHUNK, N_CLASSES, SFREQ, amplifier, protocol, source_settings
from threadpoolctl import threadpool_limits

from erpstudio.protocol.lsl import lsl_config

ONSETS = 1 + np.arange(16.0)
SECONDS = 19.0
Reader = Callable[[float], int]
"""Works for some seconds, and returns how many epochs it cut."""


@contextmanager
def erpstudio(name: str) -> Iterator[Reader]:
    """The source and the pipeline that a session uses."""
    from erpstudio.acquisition.registry import open_source
    from erpstudio.processing.epochs import Pipeline
    from erpstudio.processing.labels import Labeller

    own, source = protocol(), open_source(source_settings(name))
    pipeline = Pipeline(source.info, own.processing, Labeller(own.processing.phases, tuple(own.classes), own.events))

    def read(seconds: float) -> int:
        n_epochs, end = 0, time.monotonic() + seconds
        while time.monotonic() < end:
            if block := source.read(0.1):
                n_epochs += len(pipeline.push(block)[1])
        return n_epochs

    yield read
    source.close()


@contextmanager
def mne_lsl(name: str, delay: float) -> Iterator[Reader]:
    """MNE-LSL's stream and epochs, which work on threads of their own."""
    import mne_lsl
    from mne_lsl.stream import EpochsStream, StreamLSL

    # Its own, older liblsl stays on loopback too. Unless that is a known peer, it finds only the newest outlet there.
    mne_lsl.lsl.set_config_content(f"{lsl_config(network=False)}[lab]\nKnownPeers = {{127.0.0.1}}\n")
    mne_lsl.set_log_level("ERROR")
    settings = protocol().processing
    epoch = settings.epochs["stimulus"]
    stream = StreamLSL(4, name=name).connect(delay, processing_flags="all", timeout=20)
    stream.filter(settings.l_freq, settings.h_freq, iir_params={"order": settings.order, "ftype": "butter"})
    stream.notch_filter(50)
    codes = StreamLSL(32, name=f"{name}-codes").connect(delay, processing_flags=("clocksync",), timeout=20)
    ids = {str(code): code for code in range(1, N_CLASSES + 1)}
    epochs = EpochsStream(stream, len(ONSETS), ids, "code", codes, epoch.tmin, epoch.tmax).connect(delay)

    def read(seconds: float) -> int:
        time.sleep(seconds)
        return epochs.n_new_epochs

    yield read
    for one in (epochs, codes, stream):
        one.disconnect()


def cost(name: str, delay: float | None, together: Barrier) -> tuple[float, int]:
    """Return one reader's share of a core in percent, over all its threads, and its count of epochs."""
    with threadpool_limits(1), erpstudio(name) if delay is None else mne_lsl(name, delay) as read:
        together.wait()
        read(0.5)
        before = time.process_time()
        n_epochs = read(SECONDS)
        return 100 * (time.process_time() - before) / SECONDS, n_epochs


def measure() -> dict[str, float]:
    """Run the three readers side by side."""
    spawn, delays = multiprocessing.get_context("spawn"), (None, 0.001, CHUNK / SFREQ)
    with amplifier() as (name, cue), spawn.Manager() as manager, ProcessPoolExecutor(3, spawn) as pool:
        together = manager.Barrier(len(delays) + 1)
        jobs = [pool.submit(cost, name, delay, together) for delay in delays]
        for job in jobs:
            job.add_done_callback(lambda _: together.abort())  # one that fails early must not leave the rest waiting
        with suppress(BrokenBarrierError):
            together.wait()
        cue(ONSETS)
        for job in jobs:
            if (error := job.exception()) and not isinstance(error, BrokenBarrierError):
                raise error
        (ours, n_ours), (default, n_default), (slow, n_slow) = (job.result() for job in jobs)
    return {
        "cpu_ratio_to_mne_lsl": round(ours / default, 2),
        "cpu_ratio_to_mne_lsl_slow_polling": round(ours / slow, 2),
        "cpu_percent": round(ours, 2),
        "cpu_percent_mne_lsl": round(default, 2),
        "cpu_percent_mne_lsl_slow_polling": round(slow, 2),
        "epochs": n_ours,
        "epochs_mne_lsl": n_default,
        "epochs_mne_lsl_slow_polling": n_slow,
    }


if __name__ == "__main__":
    print(json.dumps(measure()))
