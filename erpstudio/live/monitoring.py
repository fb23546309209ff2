"""What the experimenter watches: filtered EEG, its spectrum, and the running averages."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np

from erpstudio.live.events import Averaged, LiveEvent, Notice, Samples, Spectrum
from erpstudio.processing.averages import RunningAverage
from erpstudio.processing.labels import Labeller
from erpstudio.processing.pipeline import LATEST_MARKER, Pipeline, usable_reference
from erpstudio.processing.signal import Array, Block, SignalInfo
from erpstudio.processing.trials import Trial
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.storage.averages import save_averages

_SPECTRUM_TOP = 100.0
_STRANGERS = 10
"""This many markers with no trial among them suggest that they need mapping."""


class Monitor:
    """Follows the protocol's own processing, whatever the decoder does."""

    def __init__(self, info: SignalInfo, protocol: Protocol, emit: Callable[[LiveEvent], None]) -> None:
        self._protocol, self._emit = protocol, emit
        settings = usable_reference(protocol.processing, [info])
        if settings.reference != protocol.processing.reference:
            missing = " and ".join(protocol.processing.reference)
            emit(Notice("info", f"This cap has no good {missing}, so the amplifier's own reference is kept."))
        self._labeller = Labeller(settings.phases, tuple(protocol.classes), protocol.events)
        self._pipeline = Pipeline(info, settings, self._labeller)
        self.ch_names = self._pipeline.ch_names
        self._rows = [info.ch_names.index(name) for name in self.ch_names]
        self._averages: dict[tuple[str, str], RunningAverage] = {}
        self._second = max(round(info.sfreq), 2)
        seconds = 5 if protocol.paradigm == "ssvep" else 2  # a speller's targets are 0.2 Hz apart
        self._raw = np.zeros((len(self._rows), seconds * self._second), dtype=np.float32)
        self._powers: deque[Array] = deque(maxlen=1 if protocol.paradigm == "ssvep" else 3)
        self._strangers: list[str] | None = []
        self._told_late = False
        self._previous: Trial | None = None
        self._may_overlap = protocol.paradigm == "ssvep" and protocol.presentation is None
        self.kept = self.rejected = 0

    def push(self, block: Block) -> None:
        """Take the next block."""
        filtered, trials = self._pipeline.push(block)
        self._emit(Samples(block.first_sample, filtered, block.events))
        for trial in trials:
            if trial.phase == markers.EYES or trial.label == markers.FREE:
                continue
            self._check_overlap(trial)
            key = (trial.phase, trial.label)
            if key not in self._averages:
                self._averages[key] = RunningAverage(len(self.ch_names), self._pipeline.times(trial.phase))
            self._averages[key].add(trial)
            self.rejected += bool(trial.rejected)
            self.kept += not trial.rejected
            self._emit(Averaged(trial.phase, trial.label, trial.rejected, self._averages[key].snapshot()))
        self._follow_spectrum(block)
        self._check_markers(block)

    def _follow_spectrum(self, block: Block) -> None:
        """Welch's method, one segment each second."""
        size = self._raw.shape[1]
        latest = block.data[self._rows, -size:]
        self._raw[:, np.arange(block.stop - latest.shape[1], block.stop) % size] = latest
        if block.stop < size or block.stop // self._second == block.first_sample // self._second:
            return
        from scipy.fft import rfft, rfftfreq

        sfreq, window = self._pipeline.info.sfreq, np.hanning(size).astype(np.float32)
        segment = np.nan_to_num(np.roll(self._raw, -(block.stop % size), axis=1), posinf=0, neginf=0)
        freqs = rfftfreq(size, 1 / sfreq)
        shown = int(np.searchsorted(freqs, _SPECTRUM_TOP, "right"))
        amplitude = np.abs(rfft((segment - segment.mean(axis=1, keepdims=True)) * window)[:, :shown]).astype(float)
        self._powers.append(2 * amplitude**2 / (sfreq * (window**2).sum()))
        self._emit(Spectrum(freqs[:shown], np.mean(self._powers, axis=0)))

    def _check_overlap(self, trial: Trial) -> None:
        """Another program's flicker trials may be shorter than the protocol's epoch."""
        previous, self._previous = self._previous, trial
        if not (self._may_overlap and previous and previous.label != trial.label):
            return
        gap, length = trial.onset - previous.onset, self._pipeline.settings.epochs[trial.phase].tmax
        if 0 < gap < 0.8 * length:
            self._may_overlap = False
            text = (
                f"Trials follow each other after {gap:.1f} s, so each {length:g} s epoch holds the next flicker too. "
                "The recording is sound; to decode it live, use a protocol with a shorter tmax."
            )
            self._emit(Notice("warning", text))

    def _check_markers(self, block: Block) -> None:
        for event in block.events if self._strangers is not None else ():
            if self._strangers is None or self._labeller(event.label):
                self._strangers = None
            elif not markers.is_housekeeping(event.label):
                self._strangers.append(event.label)
        if self._strangers and len(self._strangers) >= _STRANGERS:
            seen, classes = sorted(set(self._strangers)), list(self._protocol.classes)
            text = (
                f"The markers ({', '.join(seen)}) name no class, so nothing is averaged. They are being recorded. "
                f"Map them in the protocol's events or with --events, as in {seen[0]}={classes[0]}."
            )
            self._emit(Notice("warning", text))
            self._strangers = None
        if self._pipeline.n_late and not self._told_late:
            self._told_late = True
            text = f"A marker came over {LATEST_MARKER:g} s late. It is in the file, but not in the live averages."
            self._emit(Notice("warning", text))

    def save(self, path_for: Callable[[str], Path]) -> None:
        """Write each phase's averages."""
        info, phases = self._pipeline.info, self._pipeline.settings.phases
        for phase in phases:
            prefix = "" if phase == phases[0] else f"{phase}/"
            averages = {prefix + label: one.snapshot() for (own, label), one in self._averages.items() if own == phase}
            if kept := {label: average for label, average in averages.items() if average.n_kept}:
                suffix = "ave.fif" if phase == phases[0] else f"desc-phase{phases.index(phase) + 1}_ave.fif"
                save_averages(path_for(suffix), kept, self.ch_names, info.sfreq, info.kind == "simulated")
