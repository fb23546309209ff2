"""The part of a recording that bad channels and eye components are learned from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from erpstudio.processing.filters import can_filter_at
from erpstudio.processing.signal import Array, Recording
from erpstudio.processing.zero_phase import ZeroPhaseFilter
from erpstudio.protocol import markers

# The band, sizes and counts are judgements, made while the method was developed on EEGLAB's tutorial recording.
BAND = (1.0, 30.0)
"""Hz. Drift below 1 Hz would take up the components that the eyes need."""
_SEGMENT_SECONDS, _MAX_SEGMENTS = 10.0, 30
"""Five minutes hold dozens of blinks, and give ICA over 20 samples for each weight that it learns."""
_MIN_RATE = 80.0
"""Hz: twice the upper end of the filter's transition band, rounded up."""
_RESPONSE_SECONDS, _MIN_REPEATS, _MAX_KINDS = (-0.2, 1.0), 10, 8
"""The span of a marker's evoked response. A rarer marker than this shares one response with the other rare ones."""


@dataclass(frozen=True)
class Excerpt:
    """Segments from all over a recording, band-passed and decimated."""

    data: Array
    """(n_segments, n_channels, n_times) in volts."""
    ch_names: tuple[str, ...]
    sfreq: float
    events: tuple[tuple[int, int, str], ...]
    """The segment, column and label of each marker that lies in a segment or near it."""

    def without_evoked(self, blind: bool) -> "Excerpt":
        """Subtract each marker's average response, found by least squares since responses may overlap.

        People blink at certain times after a stimulus. Left in, the ERP of those times would be taken for part of a
        blink, and removed with it. If `blind`, all markers count as one, so that no label is used.
        """
        counts = Counter(label for *_, label in self.events).most_common(0 if blind else _MAX_KINDS)
        kinds = {label: kind for kind, (label, n) in enumerate(counts, 1) if n >= _MIN_REPEATS}
        if len(self.events) < _MIN_REPEATS:
            return self
        (n_segments, _, size), lags = self.data.shape, np.arange(*(round(t * self.sfreq) for t in _RESPONSE_SECONDS))
        segment, column, kind = np.array([(a, b, kinds.get(label, 0)) for a, b, label in self.events]).T[..., None]
        inside = (column + lags >= 0) & (column + lags < size)
        places = ((segment * size + column + lags)[inside], (kind * len(lags) + np.arange(len(lags)))[inside])
        shape = (n_segments * size, (len(kinds) + 1) * len(lags))
        design, data = sparse.csr_array((np.ones(inside.sum()), places), shape), self.joined(self.ch_names).T
        ridge = np.eye(shape[1])  # the weight of one more trial, which keeps evenly spaced markers solvable
        residual = data - design @ np.linalg.solve((design.T @ design).toarray() + ridge, design.T @ data)
        return replace(self, data=residual.reshape(n_segments, size, -1).transpose(0, 2, 1))

    def pick(self, ch_names: Sequence[str]) -> Array:
        """Return some channels, as (n_segments, n_channels, n_times)."""
        return self.data[:, [self.ch_names.index(name) for name in ch_names]]

    def joined(self, ch_names: Sequence[str]) -> Array:
        """Return some channels with the segments end to end, as (n_channels, n_samples)."""
        return np.hstack(list(self.pick(ch_names)))


def band_filter(sfreq: float) -> ZeroPhaseFilter:
    """Return the filter of `BAND`, as far as a rate carries it."""
    return ZeroPhaseFilter(sfreq, BAND[0], BAND[1] if can_filter_at(BAND[1], sfreq) else None)


def take_excerpt(recording: Recording, ch_names: Sequence[str]) -> Excerpt | None:
    """Return evenly spread segments that hold no bad span and no lost sample; None if there is none."""
    sfreq = recording.info.sfreq
    size, step = round(_SEGMENT_SECONDS * sfreq), max(int(sfreq / _MIN_RATE), 1)
    band = band_filter(sfreq)
    spans = [(one.sample, one.sample + one.n_samples) for one in recording.events if markers.is_bad_span(one.label)]
    starts = [
        start
        for start in range(0, recording.n_samples - size + 1, size)
        if not any(first < start + size + band.reach and last >= start - band.reach for first, last in spans)
    ]
    rows = recording.info.rows(ch_names)
    marked = [
        one for one in recording.events if one.label == markers.RESPONSE or not markers.is_housekeeping(one.label)
    ]
    segments: list[Array] = []
    events: list[tuple[int, int, str]] = []
    for index in np.linspace(0, len(starts) - 1, min(len(starts), _MAX_SEGMENTS)).round().astype(int):
        start = starts[index]
        before, after = min(band.reach, start), min(band.reach, recording.n_samples - start - size)
        data = recording.read(start - before, start + size + after)[rows]
        data[~np.isfinite(data).any(axis=1)] = 0  # a channel with no numbers is flat
        if np.isfinite(data).all():
            near = (one for one in marked if start - sfreq <= one.sample < start + size + sfreq)
            events += [(len(segments), round((one.sample - start) / step), one.label) for one in near]
            segments.append(band.apply(data, before, after)[:, ::step].copy())
    return Excerpt(np.array(segments), tuple(ch_names), sfreq / step, tuple(events)) if segments else None


def robust_sd(data: Array) -> Array:
    """Return the SD along the last axis from the median absolute deviation, which blinks hardly change."""
    return 1.4826 * np.median(np.abs(data - np.median(data, axis=-1, keepdims=True)), axis=-1)
