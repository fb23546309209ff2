"""Epochs for measuring ERPs, from a file and live. Both keep a component's size, latency and shape."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from erpstudio.processing.channels.reference import Derivation
from erpstudio.processing.epochs import PendingEpoch, Pipeline, bridge_lost, discontinuity_after
from erpstudio.processing.filters import CausalFilter
from erpstudio.processing.labels import Labeller
from erpstudio.processing.rejection import drift_free_ranges, linear_trend
from erpstudio.processing.signal import Array, Block, Recording, SignalInfo
from erpstudio.processing.trials import Trial
from erpstudio.processing.zero_phase import ZeroPhaseFilter
from erpstudio.protocol.preprocessing import Preprocessing

TRACE_HIGH_PASS = 1.0
"""Hz. A judgement: the scrolling traces are high-passed at least this much, to keep them in their lanes."""
_MAX_WAIT_SECONDS = 1.0
"""For which a live average may wait for a zero-phase high-pass. A judgement, which allows one of 2 Hz or more."""
_DRIFT_SECONDS, _MIN_DRIFT_SECONDS = 10.0, 8.0
"""The past from which drift is estimated live. Over 8 s or more, a component tilts the line by under 3% of itself."""
_MIN_EARLY_DRIFT = 10e-6
"""V/s. A judgement: with less of a past, only a slope that no ERP could cause is taken for drift."""
_BLOCK_SECONDS, _MIN_PIECE_SECONDS, _CHANNELS_AT_ONCE = 10, 120, 8
"""Judgements, which only bound the memory that filtering a file takes."""


def segment_edges(recording: Recording) -> list[int]:
    """Return the samples between which a recording is unbroken, from 0 to its length."""
    breaks = {discontinuity_after(event, recording.info.sfreq) or 0 for event in recording.events}
    return sorted({0, recording.n_samples, *(sample for sample in breaks if 0 < sample < recording.n_samples)})


class FileEpochs(Pipeline):
    """Cuts a recording after filtering it at zero phase, each unbroken stretch apart."""

    def __init__(
        self, recording: Recording, settings: Preprocessing, labeller: Labeller, ch_names: Sequence[str] | None = None
    ) -> None:
        self._recording, info = recording, recording.info
        self._source = Derivation(info, settings, ch_names, str(recording.path))
        self.filter = ZeroPhaseFilter.of(settings, info)
        unfiltered = settings.changed(l_freq=None, h_freq=None, notch=False, reference="recorded")
        super().__init__(info.with_eeg_only(self._source.ch_names), unfiltered, labeller)

    def __iter__(self) -> Iterator[Trial]:
        samples = np.array([event.sample for event in self._recording.events])
        for start, data in self._filtered_pieces():
            first, last = np.searchsorted(samples, [start, start + data.shape[1]])
            yield from self.push(Block(start, data, self._recording.events[first:last]))[1]

    def _filtered_pieces(self) -> Iterator[tuple[int, Array]]:
        reach, sfreq = self.filter.reach, self.info.sfreq
        size = max(4 * reach, round(_MIN_PIECE_SECONDS * sfreq))
        for begin, end in pairwise(segment_edges(self._recording)):
            for start in range(begin, end, size):
                stop = min(start + size, end)
                before, after = min(reach, start - begin), min(reach, end - stop)
                data, lost = self._read(start - before, stop + after)
                own = slice(before, before + stop - start)
                for first in range(0, len(data), _CHANNELS_AT_ONCE):
                    rows = slice(first, first + _CHANNELS_AT_ONCE)
                    data[rows, own] = self.filter.apply(data[rows], before, after)
                data[:, lost] = np.nan  # so that the epochs which hold them are still rejected
                for first in range(start, stop, self._history):
                    yield first, data[:, own][:, first - start : first - start + self._history]

    def _read(self, start: int, stop: int) -> tuple[Array, Array]:
        """Return re-referenced samples with the lost ones bridged, and where those were."""
        data, lost = np.empty((len(self.ch_names), stop - start), np.float32), np.zeros(stop - start, bool)
        size, last = round(_BLOCK_SECONDS * self.info.sfreq), None
        for first in range(0, stop - start, size):
            block = self._source.apply(self._recording.read(start + first, min(start + first + size, stop)))
            if last is None:
                valid = np.isfinite(block) & (block != 0)
                last = np.nan_to_num(block[np.arange(len(block)), valid.argmax(axis=1)], posinf=0, neginf=0)
            block, lost[first : first + size] = bridge_lost(block, last)
            data[:, first : first + size], last = block, block[:, -1]
        return data, lost

    def _epoch(self, one: PendingEpoch, start: int, stop: int) -> Array:
        return self._filtered[:, self._columns(start, stop)]

    def _ranges(self, data: Array) -> Array:
        return drift_free_ranges(data)


class LiveEpochs(Pipeline):
    """Cuts a stream for live averages, and filters it causally for the scrolling traces.

    A gentle zero-phase high-pass needs many seconds of the future, and a causal one draws false components. So each
    epoch has the straight line through the last seconds subtracted, and waits only for the zero-phase low-pass.
    """

    def __init__(self, info: SignalInfo, settings: Preprocessing, labeller: Labeller) -> None:
        self.filter = ZeroPhaseFilter.of(settings, info)
        if self.filter.l_freq and replace(self.filter, notches=()).reach > _MAX_WAIT_SECONDS * info.sfreq:
            self.filter = replace(self.filter, l_freq=None)
        l_freq, h_freq = settings.erp_band
        traces = settings.changed(l_freq=min(max(l_freq, TRACE_HIGH_PASS), h_freq / 2), h_freq=h_freq)
        past = round(_DRIFT_SECONDS * info.sfreq)
        super().__init__(info, traces, labeller, margins=(past + self.filter.reach, self.filter.reach))
        self._filter = CausalFilter(self._sections)  # the traces run on through every phase

    def _epoch(self, one: PendingEpoch, start: int, stop: int) -> Array:
        reach, sfreq = self.filter.reach, self.info.sfreq
        begin = max([self._origin, *(jump for jump in self._jumps if jump <= start)])
        end = min([self._end, stop + reach, *(jump for jump in self._jumps if jump >= stop)])
        first = max(begin, min(start - reach, stop - round(_DRIFT_SECONDS * sfreq)))
        data = self._unfiltered[:, self._columns(first, end)]
        slope = linear_trend(data)
        if end - first < _MIN_DRIFT_SECONDS * sfreq:
            slope = np.where(np.abs(slope) * sfreq > _MIN_EARLY_DRIFT, slope, 0)
        level, kept = data.mean(axis=1, keepdims=True), max(start - reach - first, 0)
        times = np.arange(kept, end - first) - (end - first - 1) / 2
        return self.filter.apply(data[:, kept:] - level - slope[:, None] * times, start - first - kept, end - stop)

    def _ranges(self, data: Array) -> Array:
        return drift_free_ranges(data)
