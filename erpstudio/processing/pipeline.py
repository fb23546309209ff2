"""The one path from samples to trials. How a signal is cut into blocks changes nothing that comes out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.channels import find_channel, require_channels
from erpstudio.processing.filters import CausalFilter, design_filter
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Array, Block, Event, Recording, SignalInfo
from erpstudio.processing.trials import AT_EDGE, SPANS_GAP, TOO_LARGE, Trial
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import EpochSpec, Preprocessing

LATEST_MARKER = 10.0
"""How many seconds after its epoch's end a marker may arrive and still be used live."""
_LARGE_OFFSET = 1e-3
_EYE_EPOCH = EpochSpec(tmin=0.0, tmax=1.0, baseline=False)


def usable_reference(settings: Preprocessing, infos: Sequence[SignalInfo]) -> Preprocessing:
    """Fall back to the recorded reference unless every signal has the reference electrodes."""
    if isinstance(settings.reference, tuple):
        if any(find_channel(name, info.good_names) is None for name in settings.reference for info in infos):
            return settings.changed(reference="recorded")
    return settings


class Derivation:
    """Picks the good EEG channels, or the named ones in their order, and subtracts the reference."""

    def __init__(
        self, info: SignalInfo, settings: Preprocessing, ch_names: Sequence[str] | None = None, where: str = "The EEG"
    ) -> None:
        good = info.good_names
        references = settings.reference if isinstance(settings.reference, tuple) else ()
        reference_names = [good[row] for row in require_channels(references, good, where)]
        self.ch_names = tuple(ch_names or (name for name in good if name not in reference_names))
        if not self.ch_names:
            raise UserError(f"{where} has no good EEG channel. Check the electrodes, and the channels' types.")
        own_names = [good[row] for row in require_channels(self.ch_names, good, where)]
        self._rows = np.array([info.ch_names.index(name) for name in own_names])
        subtracted = own_names if settings.reference == "average" else reference_names
        self._reference_rows = np.array([info.ch_names.index(name) for name in subtracted], dtype=int)

    def apply(self, data: Array) -> Array:
        """Turn (..., n_signal_channels, n_times) into float64 (..., n_channels, n_times)."""
        picked = data[..., self._rows, :].astype(float)
        if len(self._reference_rows):
            # Summed row by row: NumPy's own order of summing depends on the length of the block.
            total = sum(data[..., row, :].astype(float) for row in self._reference_rows)
            picked -= np.expand_dims(total, -2) / len(self._reference_rows)
        return picked


def sample_span(spec: EpochSpec, sfreq: float) -> tuple[int, int]:
    """Return an epoch's first sample and the one after its last, counted from the marker, as MNE rounds them."""
    return round(spec.tmin * sfreq), round(spec.tmax * sfreq) + 1


def subtract_baseline(data: Array, first: int) -> Array:
    """Subtract the mean up to the marker from epochs that begin `first` samples from it, if they begin before it."""
    return data - data[..., : 1 - first].mean(axis=-1, keepdims=True, dtype=float) if first < 0 else data


def _bridge(data: Array, before: Array) -> tuple[Array, Array]:
    """Hold the last value over lost samples, which would ring in the filter for long; also return where they were.

    Lost are those that are not finite, and those where every channel falls from a large offset to exactly zero.
    """
    lost, blank = ~np.isfinite(data), np.count_nonzero(data, axis=0) == 0
    if not (lost.any() or blank.any()):
        return data, blank
    latest = np.maximum.accumulate(np.where(lost | blank, 0, np.arange(1, data.shape[1] + 1)), axis=1)
    held = np.take_along_axis(np.column_stack([before, data]), latest, axis=1)
    lost |= blank & (np.abs(held).max(axis=0) > _LARGE_OFFSET)
    return np.where(lost, held, data), np.any(lost, axis=0)


@dataclass(frozen=True)
class _Waiting:
    event: Event
    phase: str
    label: str
    spec: EpochSpec
    first: int
    start: int
    stop: int
    run: int


class Pipeline:
    """References, filters, cuts, baseline-corrects and checks the trials of one signal."""

    def __init__(
        self,
        info: SignalInfo,
        settings: Preprocessing,
        labeller: Labeller,
        ch_names: Sequence[str] | None = None,
        where: str = "The EEG",
    ) -> None:
        self.info, self.settings, self._labeller = info, settings, labeller
        self._derivation = Derivation(info, settings, ch_names, where)
        self.ch_names = self._derivation.ch_names
        self.n_late = 0
        """Markers that came too long after their samples to be used."""
        self._filter = CausalFilter(design_filter(settings, info.sfreq, info.line_freq))
        self._specs = {**settings.epochs, markers.EYES: _EYE_EPOCH}
        longest = max(spec.tmax - min(spec.tmin, 0) for spec in self._specs.values())
        self._history = round((longest + LATEST_MARKER + abs(info.marker_lag)) * info.sfreq)
        self._buffer = np.zeros((len(self.ch_names), 2 * self._history), dtype=np.float32)
        self._unsound = np.zeros(2 * self._history, dtype=bool)
        self._origin = self._end = self._run = 0
        self._last_sound = np.zeros(len(self.ch_names))
        self._bad_spans: list[tuple[int, int]] = []
        self._restarts: list[int] = []
        self._waiting: list[_Waiting] = []

    def times(self, phase: str) -> Array:
        """Return the time of each sample of a phase's epochs."""
        return np.arange(*sample_span(self._specs[phase], self.info.sfreq)) / self.info.sfreq

    @property
    def n_unfinished(self) -> int:
        """How many marked trials still wait for samples."""
        return len(self._waiting)

    def push(self, block: Block) -> tuple[Array, list[Trial]]:
        """Take the next block; return it filtered, and the trials that it completes, in the order they end."""
        for event in block.events:
            self._note(event)
        data = self._derivation.apply(block.data)
        filtered = np.empty(data.shape, dtype=np.float32)
        trials = self._complete()
        done = 0
        while done < data.shape[1]:
            if self._restarts and self._restarts[0] <= self._end:
                self._restarts = [sample for sample in self._restarts if sample > self._end]
                self._filter.restart()
            size = min(self._history, data.shape[1] - done, *(sample - self._end for sample in self._restarts[:1]))
            filtered[:, done : done + size] = self._append(data[:, done : done + size])
            trials += self._complete()
            done += size
        return filtered, trials

    def partial(self) -> list[Trial]:
        """Return what has arrived of each unfinished trial that has passed its marker."""
        return [self._cut(one, self._end) for one in self._waiting if self._end > one.start + max(-one.first, 0)]

    def run(self, recording: Recording) -> Iterator[Trial]:
        """Yield the trials of a whole file."""
        for block in recording.blocks(self._history):
            yield from self.push(block)[1]

    def _note(self, event: Event) -> None:
        if event.label == markers.RUN_START:
            self._run += 1
        elif markers.is_bad_span(event.label):
            self._bad_spans.append((event.sample, event.sample + max(event.n_samples, 1)))
            if (event.label == markers.GAP and event.n_samples > self.info.sfreq / 2) or not event.n_samples:
                # After a seam or a long gap the offset may have jumped, and a slow filter would ring for a minute.
                self._restarts = sorted([*self._restarts, event.sample + event.n_samples])
        elif labelled := self._labeller(event.label):
            spec = self._specs[labelled[0]]
            first, stop = sample_span(spec, self.info.sfreq)
            heard = event.details.get("modality") == "sound" and labelled[0] == self.settings.phases[0]
            zero = event.sample + (0 if heard else round(self.info.marker_lag * self.info.sfreq))  # the screen's lag
            if max(zero + first, 0) < self._origin:
                self.n_late += 1
            elif zero + stop > 0:
                self._waiting.append(_Waiting(event, *labelled, spec, first, zero + first, zero + stop, self._run))

    def _append(self, data: Array) -> Array:
        size = data.shape[1]
        used = self._end - self._origin
        if used + size > self._buffer.shape[1]:
            self._buffer[:, : self._history] = self._buffer[:, used - self._history : used]
            self._unsound[: self._history] = self._unsound[used - self._history : used]
            self._origin, used = self._end - self._history, self._history
            self._bad_spans = [span for span in self._bad_spans if span[1] > self._origin]
        data, self._unsound[used : used + size] = _bridge(data, self._last_sound)
        self._last_sound = data[:, -1]
        self._buffer[:, used : used + size] = self._filter.apply(data)
        self._end += size
        return self._buffer[:, used : used + size]

    def _complete(self) -> list[Trial]:
        ready = sorted((one for one in self._waiting if one.stop <= self._end), key=lambda one: one.stop)
        if ready:
            self._waiting = [one for one in self._waiting if one.stop > self._end]
        return [self._cut(one, one.stop) for one in ready]

    def _cut(self, one: _Waiting, stop: int) -> Trial:
        columns = slice(max(one.start, 0) - self._origin, stop - self._origin)
        data = self._buffer[:, columns]
        rejected = culprit = ""
        if one.start < 0:
            data, rejected = np.pad(data, ((0, 0), (-one.start, 0))), AT_EDGE
        elif self._unsound[columns].any() or any(a < stop and b > one.start for a, b in self._bad_spans):
            rejected = SPANS_GAP
        elif self.settings.reject_uv and (ranges := np.ptp(data, axis=1)).max() > self.settings.reject_uv * 1e-6:
            rejected, culprit = TOO_LARGE, self.ch_names[int(ranges.argmax())]
        data = np.array(subtract_baseline(data, one.first) if one.spec.baseline else data, dtype=np.float32)
        return Trial(
            data=data,
            phase=one.phase,
            label=one.label,
            marker=one.event.label,
            sample=one.event.sample,
            onset=one.event.sample / self.info.sfreq,
            rejected=rejected,
            culprit=culprit,
            run=one.run,
            last_sample=stop - 1,
            stimulus=str(one.event.details.get("stim_file") or ""),
        )
