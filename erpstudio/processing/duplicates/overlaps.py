"""Finding the stretches of EEG that files share. Equal landmarks only say where to look; the samples decide."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from erpstudio.processing.duplicates.landmarks import SampleAxis, innovation
from erpstudio.processing.signal import Array, Recording, StoredEpochs

# The limits are judgements, each with its reason.
_MIN_SHARED_SECONDS = 1.0
"""Seconds that two recordings must share. An amplifier that sends a packet twice repeats less."""
_MIN_REPEAT_SECONDS = 4.0
"""Seconds. A file made by joining epochs, as EEGLAB's tutorial recording is, repeats their overlap sooner."""
_CONTEXT_SECONDS = 4.0
"""Seconds on either side of a landmark in which a stretch must not be periodic."""
_MAX_RELATIVE_ERROR = 0.25
"""Of the signal's own size. Rounding to 16 bits gives far less, and independent noise 1.4."""
_ERROR_SDS = 7
"""The slopes of two rounded copies differ by 3.5 SDs at most. This is twice that, as the SD is only estimated."""
_FLOAT_ERROR = float(np.finfo(np.float32).eps)
_NEIGHBOURS = 8
"""A landmark is paired with this many earlier ones of its key, since overlapping epochs share it too."""
_FOLLOWED_CHANNELS = 4  # compared to find where a shared stretch ends
_READ_VALUES = 1 << 20  # compared at a time, which bounds the memory


@dataclass(frozen=True)
class Overlap:
    """Samples `start` to `stop` of a file repeat an earlier file, or an earlier part of itself."""

    file: int
    start: int
    stop: int
    original: int


def find_overlaps(files: Sequence[SampleAxis], landmarks: Sequence[Array]) -> list[Overlap]:
    """Return every later copy of a stretch. Those of one file may overlap each other."""
    overlaps = list(_identical_epochs(files))
    settled: list[list[tuple[int, int]]] = [[] for _ in files]
    for overlap in overlaps:
        settled[overlap.file].append((overlap.start, overlap.stop))
    for original, file, shift, seeds in _candidates(files, landmarks):
        seeds = _outside(seeds, settled[file])
        while len(seeds):
            sample, row, original_row = map(int, seeds[len(seeds) // 2])
            pair = _Pair(files[original], files[file], shift, sample)
            start, stop, shared = pair.compare(original_row, row)
            if shared:
                overlaps.append(Overlap(file, start, stop + files[file].step, original))
            if stop - start > files[file].span:  # a periodic stretch would be tried at every shift
                settled[file].append((start, stop))
            seeds = _outside(seeds, [(start, stop), (sample, sample + 1)])
    return overlaps


def _outside(seeds: Array, ranges: list[tuple[int, int]]) -> Array:
    starts, stops = np.array(ranges, dtype=int).reshape(-1, 2).T
    near = (starts <= seeds[:, 0].max()) & (stops > seeds[:, 0].min())
    return np.asarray(seeds[~((seeds[:, :1] >= starts[near]) & (seeds[:, :1] < stops[near])).any(axis=1)])


def _identical_epochs(files: Sequence[SampleAxis]) -> Iterator[Overlap]:
    """Find exact copies of another file's epochs, which may be too short or too smooth to have landmarks."""
    seen: dict[bytes, int] = {}
    for file, samples in enumerate(files):
        if isinstance(samples.contents, StoredEpochs):
            for number, epoch in enumerate(samples.contents.data):
                original = seen.setdefault(hashlib.sha256(epoch.tobytes()).digest(), file)
                if original != file and (epoch != epoch[:, :1]).any():
                    yield Overlap(file, number * samples.segment, (number + 1) * samples.segment, original)


def _candidates(files: Sequence[SampleAxis], landmarks: Sequence[Array]) -> Iterator[tuple[int, int, int, Array]]:
    """Yield (original, file, shift, seeds), the best supported first. A seed is (sample, row, the original's row)."""
    if not files:
        return
    keys = np.sort(np.concatenate([own["key"] for own in landmarks]))
    repeated = np.unique(keys[1:][keys[1:] == keys[:-1]])
    if not len(repeated):
        return
    parts = [own[repeated.take(np.searchsorted(repeated, own["key"]), mode="clip") == own["key"]] for own in landmarks]
    found, owners = np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    order = np.lexsort((found["sample"], owners, found["key"]))
    found, owners = found[order], owners[order]
    pairs = []
    for distance in range(1, _NEIGHBOURS + 1):
        first = np.flatnonzero(found["key"][distance:] == found["key"][:-distance])
        one, other = found[first], found[first + distance]
        columns = (other["sample"] - one["sample"], other["sample"], other["row"], one["row"])
        pairs.append(np.column_stack([owners[first], owners[first + distance], *columns]))
    table = np.concatenate(pairs)
    table = table[np.lexsort(table[:, 3::-1].T)]
    groups = np.split(table, np.flatnonzero(np.diff(table[:, :3], axis=0).any(axis=1)) + 1)
    for group in sorted(groups, key=len, reverse=True):
        original, file, shift = map(int, group[0, :3])
        if _may_repeat(files[original], files[file], shift):
            yield original, file, shift, group[:, 3:]


def _may_repeat(original: SampleAxis, copy: SampleAxis, shift: int) -> bool:
    if original is not copy:
        return original.step == copy.step
    if isinstance(copy.contents, Recording):
        return shift >= _MIN_REPEAT_SECONDS * copy.sfreq
    # Epochs in quick succession overlap by design, and one file's averages may be made of the same trials.
    return shift > 0 and shift % copy.segment == 0 and not copy.contents.averaged


class _Pair:
    """Two files, laid side by side at a landmark. Samples are counted as in the copy."""

    def __init__(self, original: SampleAxis, copy: SampleAxis, shift: int, sample: int) -> None:
        self._original, self._copy, self._shift, self._sample = original, copy, shift, sample
        own, other = copy.bounds(sample), original.bounds(sample - shift)
        self._first, self._last = max(own[0], other[0] + shift), min(own[1], other[1] + shift)

    def compare(self, original_row: int, row: int) -> tuple[int, int, bool]:
        """Return how far the files are alike about the landmark, and whether that is the same EEG."""
        sample, step, window = self._sample, self._copy.step, (self._sample, self._sample + self._copy.span)
        original, copy = (part.astype(float) for part in self._read(*window))
        gain = original[original_row] @ copy[row] / (original[original_row] @ original[original_row])
        original_rows, errors = _match_rows(gain * original, copy)
        matched = np.flatnonzero(errors < _MAX_RELATIVE_ERROR * _rms(copy))
        n_live = min(np.count_nonzero(part.any(axis=1)) for part in (original, copy))
        if row not in matched or 2 * len(matched) < n_live:  # one channel alone may be a stimulus, and not EEG
            return *window, False
        rows = np.array([row, *matched[matched != row][: _FOLLOWED_CHANNELS - 1]])
        # From the best third of the window, which may reach past the end of the stretch.
        thirds = np.array_split(copy[rows] - gain * original[original_rows[rows]], 3, axis=1)
        error = np.min([_rms(third) for third in thirds], axis=0)[:, None] + _FLOAT_ERROR * _rms(copy[rows])[:, None]
        channels = _Channels(original_rows[rows], rows, gain, _ERROR_SDS * error, error / _rms(copy[rows])[:, None])
        context = round(_CONTEXT_SECONDS * self._copy.sfreq)
        start, stop = self._extent(channels, max(sample - context, self._first), min(sample + context, self._last))
        continuous = all(isinstance(one.contents, Recording) for one in (self._original, self._copy))
        if stop - start < max(self._copy.span, _MIN_SHARED_SECONDS * self._copy.sfreq - step if continuous else 0):
            return *window, False
        original, copy = channels.pick(*self._read(start, stop))
        own = innovation(copy[0, ::step])
        if own is None or np.median(np.abs(copy[0] - original[0])) > _MAX_RELATIVE_ERROR * np.median(np.abs(own)):
            return start, stop, False
        return *self._extent(channels, self._first, self._last), True

    def _read(self, start: int, stop: int) -> tuple[Array, Array]:
        return self._original.slopes(start - self._shift, stop - self._shift), self._copy.slopes(start, stop)

    def _extent(self, channels: "_Channels", first: int, last: int) -> tuple[int, int]:
        """Go outward from the landmark's window to the first disagreement on either side."""
        size = _READ_VALUES // max(self._original.n_channels, self._copy.n_channels)
        middle = self._sample + self._copy.span // 2
        for stop in range(middle, last, size):
            if len(wrong := channels.disagreements(*self._read(stop, min(stop + size, last)))):
                last = stop + int(wrong[0])
                break
        for stop in range(middle, first, -size):
            start = max(stop - size, first)
            if len(wrong := channels.disagreements(*self._read(start, stop))):
                first = start + int(wrong[-1]) + 1
                break
        return first, last


@dataclass(frozen=True)
class _Channels:
    """Some channels that two files have in common, and how far their slopes may differ."""

    original_rows: Array
    rows: Array
    gain: float
    limits: Array
    gain_errors: Array

    def pick(self, original: Array, copy: Array) -> tuple[Array, Array]:
        return self.gain * original[self.original_rows], copy[self.rows]

    def disagreements(self, original: Array, copy: Array) -> Array:
        original, copy = self.pick(original, copy)
        return np.flatnonzero((np.abs(copy - original) > self.limits + self.gain_errors * np.abs(copy)).any(axis=0))


def _match_rows(original: Array, copy: Array) -> tuple[Array, Array]:
    """Return the row of the original that is nearest to each of the copy, and the RMS of their difference."""
    original_rows = np.argmin(np.sum(original**2, axis=1) - 2 * copy @ original.T, axis=1)
    return original_rows, _rms(copy - original[original_rows])


def _rms(data: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(data**2, axis=1)))
