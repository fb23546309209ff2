"""An amplifier for the live benchmarks: simulated EEG and trigger codes over LSL, from a process of its own."""

import multiprocessing
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.queues import Queue
from multiprocessing.synchronize import Event

import numpy as np

from erpstudio.acquisition.source import SourceSettings
from erpstudio.processing.channels.headsets import CAPS
from erpstudio.processing.signal import Array
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.lsl import load_lsl

CH_NAMES = CAPS["10-5 (128)"]
SFREQ = 512
CHUNK = 8
"""Samples in each of the amplifier's packets: one every 16 ms."""
N_CLASSES = 14


def protocol() -> Protocol:
    """The 14 categories with their own processing, marked by the codes 1 to 14."""
    preset = load_preset("categories")
    return preset.changed(presentation=None, events={str(code): name for code, name in enumerate(preset.classes, 1)})


def source_settings(name: str) -> SourceSettings:
    """How ERP Studio reads the amplifier."""
    return SourceSettings(source=f"lsl:{name}", markers=(f"lsl:{name}-codes",), line_freq=50)


class Participant:
    """Noise that repeats, and a response for each class, in µV as (n_samples, n_channels)."""

    def __init__(self, n_channels: int, sfreq: int) -> None:
        rng = np.random.default_rng(0)
        freqs = np.fft.rfftfreq(23 * sfreq + 1, 1 / sfreq)
        pink = np.fft.irfft(np.fft.rfft(rng.normal(size=(n_channels, 23 * sfreq + 1))) / np.sqrt(1 + freqs))
        self._noise = np.ascontiguousarray((3 * pink / pink.std()).T, np.float32)
        times = np.arange(sfreq // 2)[:, None] / sfreq
        self._responses = [
            np.exp(-(((times - rng.uniform(0.15, 0.35)) / 0.05) ** 2)) * rng.normal(0, 0.5, n_channels)
            for _ in range(N_CLASSES)
        ]

    def samples(self, start: int, stop: int, trials: Sequence[tuple[int, int]]) -> Array:
        """Return a stretch of EEG, given the (sample, code) of the trials."""
        data = self._noise.take(np.arange(start, stop), axis=0, mode="wrap")
        for onset, code in trials:
            response = self._responses[code - 1]
            if (first := max(start, onset)) < (last := min(stop, onset + len(response))):
                data[first - start : last - start] += response[first - onset : last - onset]
        return data


def trial_plan(onsets: Sequence[float], sfreq: int) -> list[tuple[int, int]]:
    """Give each onset, in seconds, a (sample, code); the codes come in shuffled blocks."""
    rng = np.random.default_rng(1)
    codes = [int(code) + 1 for _ in range(len(onsets) // N_CLASSES + 1) for code in rng.permutation(N_CLASSES)]
    return [(round(onset * sfreq), code) for onset, code in zip(onsets, codes, strict=False)]


def _send(name: str, ready: Event, cues: Queue) -> None:
    lsl, participant = load_lsl(), Participant(len(CH_NAMES), SFREQ)
    info = lsl.StreamInfo(name, "EEG", len(CH_NAMES), SFREQ, "float32", name)
    info.set_channel_labels(list(CH_NAMES))
    info.set_channel_types("eeg")
    info.set_channel_units("microvolts")
    code_info = lsl.StreamInfo(f"{name}-codes", "Markers", 1, 0, "int32", f"{name}-codes")
    code_info.set_channel_labels(["code"])
    code_info.set_channel_types("stim")
    code_info.set_channel_units("none")
    eeg, codes = lsl.StreamOutlet(info), lsl.StreamOutlet(code_info)
    ready.set()
    origin, sent, parent = lsl.local_clock(), 0, multiprocessing.parent_process()
    waiting: list[tuple[int, int]] = []
    recent: list[tuple[int, int]] = []
    while parent and parent.is_alive():
        if not cues.empty():
            waiting = [(sent + sample, code) for sample, code in trial_plan(cues.get(), SFREQ)]
        last = origin + (sent + CHUNK - 1) / SFREQ
        time.sleep(max(last - lsl.local_clock(), 0))
        while waiting and waiting[0][0] < sent + CHUNK:
            recent = [*recent[-20:], waiting.pop(0)]
            codes.push_sample([recent[-1][1]], origin + recent[-1][0] / SFREQ)
        eeg.push_chunk(participant.samples(sent, sent + CHUNK, recent), last)
        sent += CHUNK


@contextmanager
def amplifier() -> Iterator[tuple[str, Callable[[Sequence[float]], None]]]:
    """Stream until the body ends. Yield the stream's name, and a function that cues trials, in seconds from now."""
    spawn, name = multiprocessing.get_context("spawn"), f"benchmark-{uuid.uuid4().hex[:8]}"
    ready, cues = spawn.Event(), spawn.Queue()
    process = spawn.Process(target=_send, args=(name, ready, cues), daemon=True)
    process.start()
    try:
        if not ready.wait(120):
            raise SystemExit("The benchmark's amplifier did not start.")
        yield name, cues.put
    finally:
        process.terminate()
        process.join()
