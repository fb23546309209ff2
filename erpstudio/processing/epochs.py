"""The causal path from samples to trials. How a signal is cut into blocks changes nothing that comes out."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from erpstudio.processing.channels.reference import Derivation
from erpstudio.processing.filters import CausalFilter, design_filter, filter_alone, mains_frequencies
from erpstudio.processing.labels import EventLabeller, Labeller
from erpstudio.processing.signal import Array, Block, Event, Recording, SignalInfo
from erpstudio.processing.trials import AT_EDGE, BY_HAND, INTACT, SPANS_GAP, TOO_LARGE, Selection, Trial
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY, EpochSpec, Preprocessing

MAX_MARKER_DELAY = 10.0
"""Seconds after its epoch's end within which a marker is still used live. A judgement: more takes more memory."""
_LARGE_OFFSET_VOLTS = 1e-3  # a judgement: EEG does not fall from this far to exactly zero
_LONG_GAP_SECONDS = 0.5
"""A judgement: after this much lost signal, an electrode may have been moved."""
_ROWS_AT_ONCE = 16
"""A judgement. NumPy moves data through a copy, and fresh memory for a whole buffer held a thread for up to 100 ms."""
_EYE_EPOCH = EpochSpec(tmin=0.0, tmax=1.0, baseline=False)  # seconds; a judgement


def sample_span(spec: EpochSpec, sfreq: float) -> tuple[int, int]:
    """Return an epoch's first sample and the one after its last, counted from the marker, as MNE rounds them."""
    return round(spec.tmin * sfreq), round(spec.tmax * sfreq) + 1


def subtract_baseline(data: Array, first: int) -> Array:
    """Subtract the mean up to the marker from epochs that begin `first` samples from it, if they begin before it."""
    return data - data[..., : 1 - first].mean(axis=-1, keepdims=True, dtype=float) if first < 0 else data


def bridge_lost(data: Array, before: Array) -> tuple[Array, Array]:
    """Hold the last value over lost samples, which would ring in the filter for long; also return where they were.

    Lost are those that are not finite, and those where every channel falls from a large offset to exactly zero.
    """
    lost, blank = ~np.isfinite(data), np.count_nonzero(data, axis=0) == 0
    if not (lost.any() or blank.any()):
        return data, blank
    latest = np.maximum.accumulate(np.where(lost | blank, 0, np.arange(1, data.shape[1] + 1)), axis=1)
    held = np.take_along_axis(np.column_stack([before, data]), latest, axis=1)
    lost |= blank & (np.abs(held).max(axis=0) > _LARGE_OFFSET_VOLTS)
    return np.where(lost, held, data), np.any(lost, axis=0)


def discontinuity_after(event: Event, sfreq: float) -> int | None:
    """Return the first sample after a seam or a long gap. The offset may jump there, so no filter runs across it."""
    seam = not event.n_samples and (event.label == markers.GAP or event.label.startswith(markers.SEAMS))
    long_gap = event.label == markers.GAP and event.n_samples > _LONG_GAP_SECONDS * sfreq
    return event.sample + event.n_samples if seam or long_gap else None


@dataclass(frozen=True)
class PendingEpoch:
    """An epoch that has been marked. `first` counts from its time zero; `start` and `stop` from the signal's start."""

    event: Event
    phase: str
    label: str
    spec: EpochSpec
    first: int
    start: int
    stop: int
    run: int
    selection: Selection | None = None


class Pipeline:
    """References, filters causally, cuts, baseline-corrects and checks the trials of one signal."""

    def __init__(
        self,
        info: SignalInfo,
        settings: Preprocessing,
        labeller: Labeller,
        ch_names: Sequence[str] | None = None,
        where: str = "The EEG",
        margins: tuple[int, int] = (0, 0),
    ) -> None:
        """`margins` are the samples before and after each epoch that a subclass needs."""
        self.info, self.settings, self._labeller = info, settings, EventLabeller(labeller, info.sfreq)
        self._derivation = Derivation(info, settings, ch_names, where)
        self.ch_names = self._derivation.ch_names
        self.n_late = 0
        """Markers that came too long after their samples to be used."""
        self._sections = design_filter(settings, info.sfreq, info.line_freq)
        self._filter = CausalFilter(self._sections[:0] if settings.filters_each_epoch else self._sections)
        self._specs = {**settings.epochs, markers.EYES: _EYE_EPOCH}
        longest = max(spec.tmax - min(spec.tmin, 0) for spec in self._specs.values())
        self._history = round((longest + MAX_MARKER_DELAY + abs(info.marker_lag)) * info.sfreq) + sum(margins)
        self._look_ahead = margins[1]
        self._unfiltered = np.zeros((len(self.ch_names), 2 * self._history))
        self._filtered = np.zeros(self._unfiltered.shape, dtype=np.float32)
        self._lost = np.zeros(2 * self._history, dtype=bool)
        self._origin = self._end = self._run = 0
        self._last_valid = np.zeros(len(self.ch_names))
        self._bad_spans: list[tuple[int, int, str]] = []
        self._bad_trials: set[int] = set()
        self._jumps: list[int] = []
        self._waiting: list[PendingEpoch] = []
        self._recent: deque[tuple[int, Trial]] = deque()
        self._retracted: list[Trial] = []

    def times(self, phase: str) -> Array:
        """Return the time of each sample of a phase's epochs."""
        return np.arange(*sample_span(self._specs[phase], self.info.sfreq)) / self.info.sfreq

    @property
    def n_unfinished(self) -> int:
        """How many marked trials still wait for samples."""
        return len(self._waiting)

    def push(self, block: Block) -> tuple[Array, list[Trial]]:
        """Take the next block; return it filtered, and the trials that it completes, in the order they end."""
        for event in self._labeller.in_order(block.events):
            self._note(event)
        data = self._derivation.apply(block.data)
        filtered = np.empty(data.shape, dtype=np.float32)
        trials = self._complete(self._look_ahead)
        for first in range(0, data.shape[1], self._history):
            piece = slice(first, first + self._history)
            filtered[:, piece] = self._append(data[:, piece])
            trials += self._complete(self._look_ahead)
        return filtered, trials

    def flush(self) -> list[Trial]:
        """At the signal's end, return the whole trials that were still waiting for samples after them."""
        return self._complete(0)

    def take_retracted(self) -> list[Trial]:
        """Return, once each and as they were given out, the trials that a late bad marker has since fallen in."""
        retracted, self._retracted = self._retracted, []
        return retracted

    def partial(self) -> list[Trial]:
        """Return what has arrived of each unfinished trial that has passed its marker."""
        return [self._cut(one, self._end) for one in self._waiting if self._end > one.start + max(-one.first, 0)]

    def run(self, recording: Recording) -> Iterator[Trial]:
        """Yield the trials of a whole file."""
        for block in recording.blocks(self._history):
            yield from self.push(block)[1]
        yield from self.flush()

    def _note(self, event: Event) -> None:
        if event.label == markers.RUN_START:
            self._run += 1
        elif event.label == markers.BAD_TRIAL:
            self._bad_trials.add(event.sample)
        elif markers.is_bad_span(event.label):
            self._note_bad_span(event)
        elif labelled := self._labeller(event):
            phase, label, selection = labelled
            heard = event.details.get("modality") == "sound" and phase == self.settings.phases[0]
            zero = event.sample + (0 if heard else round(self.info.marker_lag * self.info.sfreq))  # the screen's lag
            if BEFORE_IMAGERY in self._specs and phase == self.settings.phases[1] and label != markers.FREE:
                length = sample_span(self._specs[BEFORE_IMAGERY], self.info.sfreq)[1]
                self._await(event, BEFORE_IMAGERY, label, zero - length)
            self._await(event, phase, label, zero, selection)

    def _await(self, event: Event, phase: str, label: str, zero: int, selection: Selection | None = None) -> None:
        spec = self._specs[phase]
        first, stop = sample_span(spec, self.info.sfreq)
        if max(zero + first, 0) < self._origin:
            self.n_late += 1
        elif zero + stop > 0:
            span = (first, zero + first, zero + stop)
            self._waiting.append(PendingEpoch(event, phase, label, spec, *span, self._run, selection))

    def _note_bad_span(self, event: Event) -> None:
        """Leave everything as it would be had the marker come on time."""
        start, stop = event.sample, event.sample + max(event.n_samples, 1)
        self._bad_spans.append((start, stop, event.label))
        spoiled = [(first, trial) for first, trial in self._recent if start <= trial.last_sample and stop > first]
        self._retracted += [trial for _, trial in spoiled]
        self._recent = deque(entry for entry in self._recent if not any(entry[1] is trial for _, trial in spoiled))
        jump = discontinuity_after(event, self.info.sfreq)
        if self.settings.format_1_filter and not event.n_samples:
            jump = event.sample
        if jump is not None:
            self._jumps = sorted({*self._jumps, jump})
            if self._origin <= jump < self._end:
                self._run_filter(jump, self._end)

    def _columns(self, start: int, stop: int) -> slice:
        return slice(start - self._origin, stop - self._origin)

    def _append(self, data: Array) -> Array:
        start, stop = self._end, self._end + data.shape[1]
        if stop - self._origin > len(self._lost):
            self._forget_before(start - self._history)
        columns = self._columns(start, stop)
        data, self._lost[columns] = bridge_lost(data, self._last_valid)
        self._unfiltered[:, columns], self._last_valid = data, data[:, -1]
        self._run_filter(start, stop)
        self._end = stop
        return self._filtered[:, columns]

    def _forget_before(self, sample: int) -> None:
        kept = self._columns(sample, self._end)
        self._lost[: self._history] = self._lost[kept]
        for buffer in (self._unfiltered, self._filtered):
            for rows in np.array_split(buffer, len(buffer) // _ROWS_AT_ONCE + 1):
                rows[:, : self._history] = rows[:, kept]
        self._origin = sample
        self._bad_spans = [span for span in self._bad_spans if span[1] > sample]
        self._jumps = [jump for jump in self._jumps if jump >= sample]
        while self._recent and self._recent[0][1].last_sample < sample:
            self._recent.popleft()

    def _run_filter(self, start: int, stop: int) -> None:
        for first, last in pairwise([start, *(jump for jump in self._jumps if start < jump < stop), stop]):
            if first in self._jumps:
                self._filter.restart()
            columns = self._columns(first, last)
            self._filtered[:, columns] = self._filter.apply(self._unfiltered[:, columns])

    def _complete(self, look_ahead: int) -> list[Trial]:
        last = self._end - look_ahead
        ready = sorted((one for one in self._waiting if one.stop <= last), key=lambda one: one.stop)
        if ready:
            self._waiting = [one for one in self._waiting if one.stop > last]
        trials = [self._cut(one, one.stop) for one in ready]
        self._recent.extend(
            (one.start, trial) for one, trial in zip(ready, trials, strict=True) if trial.rejected in INTACT
        )
        return trials

    def _epoch(self, one: PendingEpoch, start: int, stop: int) -> Array:
        """Return an epoch's filtered samples."""
        if not self.settings.filters_each_epoch:
            return self._filtered[:, self._columns(start, stop)]
        mains = mains_frequencies(self.settings, self.info.sfreq, self.info.line_freq)
        return filter_alone(self._unfiltered[:, self._columns(start, stop)], self._sections, self.info.sfreq, mains)

    def _ranges(self, data: Array) -> Array:
        """Return what is held against the limit, for each channel."""
        return np.ptp(data, axis=1)

    def _cut(self, one: PendingEpoch, stop: int) -> Trial:
        start = max(one.start, 0)
        data = self._epoch(one, start, stop)
        ranges = self._ranges(data)
        rejected = culprit = ""
        spans = {label for first, last, label in self._bad_spans if first < stop and last > start}
        if one.start < 0:
            data, rejected = np.pad(data, ((0, 0), (-one.start, 0))), AT_EDGE
        elif one.event.sample in self._bad_trials or markers.BAD_SPAN in spans:
            rejected = BY_HAND
        elif spans or self._lost[self._columns(start, stop)].any():
            rejected = SPANS_GAP
        elif self.settings.reject_uv and ranges.max() > self.settings.reject_uv * 1e-6:
            rejected, culprit = TOO_LARGE, self.ch_names[int(ranges.argmax())]
        data = np.array(subtract_baseline(data, one.first) if one.spec.baseline else data, dtype=np.float32)
        return Trial(
            data=data,
            phase=one.phase,
            label=one.label,
            marker=self._labeller.name_of(one.event),
            sample=one.event.sample,
            onset=one.event.sample / self.info.sfreq,
            rejected=rejected,
            culprit=culprit,
            run=one.run,
            last_sample=stop - 1,
            stimulus=str(one.event.details.get("stim_file") or ""),
            peak_to_peak=float(ranges.max()),
            selection=one.selection,
        )
