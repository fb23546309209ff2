"""Noticing a copy that was filtered, resampled or re-referenced, and so shares no samples with its original.

The same order of trials only says where to look, since participants may share a schedule. The EEG after them decides.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np
from scipy.signal import detrend

from erpstudio.processing.signal import Array, Recording, StoredEpochs

_N_TRIALS = 32
"""Successive trials that are compared. A judgement: fewer of an oddball's often come in the same order by chance."""
_EDGES = np.arange(7) / 10
"""Seconds after each marker. A judgement: means over 100 ms hold no mains, and little that a low-pass would change."""
_MIN_CORRELATION = 0.7
"""Measured: different real recordings on one schedule gave 0.2 at most, and their processed copies 0.84 or more."""
_Order = tuple[str, ...]


def processed_copies(
    files: Sequence[Recording | StoredEpochs], is_trial: Callable[[str], object]
) -> Iterator[tuple[int, int]]:
    """Yield the pairs of files that share most of the smaller one's trials, with nearly the same EEG in them."""
    trials = [_trials(file, is_trial) for file in files]
    starts = [_orders([label for label, _ in own]) for own in trials]

    @cache
    def background(file: int, order: _Order) -> Array:
        start = starts[file][order]
        means = np.array([_means(files[file], place) for _, place in trials[file][start : start + _N_TRIALS]])
        for label in set(order):  # a response is alike in any two recordings
            means[np.array(order) == label] -= means[np.array(order) == label].mean(axis=0)
        return means

    for one, other in combinations(range(len(files)), 2):
        shared = starts[one].keys() & starts[other].keys()
        if 2 * len(shared) <= min(len(starts[one]), len(starts[other])):
            continue
        names = [name for name in files[one].info.eeg_names if name in files[other].info.eeg_names]
        order = sorted(shared, key=starts[one].__getitem__)[len(shared) // 2]
        pair = (background(i, order)[:, files[i].info.rows(names)] for i in (one, other))
        if names and _correlation(*pair) > _MIN_CORRELATION:
            yield one, other


def _trials(file: Recording | StoredEpochs, is_trial: Callable[[str], object]) -> list[tuple[str, int]]:
    """Return each trial's label, with its sample in a recording or its row among epochs."""
    if isinstance(file, Recording):
        last = file.n_samples - _EDGES[-1] * file.info.sfreq - 1
        return [(one.label, one.sample) for one in file.events if 0 <= one.sample < last and is_trial(one.label)]
    if file.averaged or file.tmin > 0 or file.tmin + (file.data.shape[2] - 1) / file.info.sfreq < _EDGES[-1]:
        return []
    return [(label, row) for row, label in enumerate(file.labels) if is_trial(label)]


def _orders(labels: list[str]) -> dict[_Order, int]:
    """Return where each series of labels begins. A series of one label could lie anywhere, and is left out."""
    series = ((tuple(labels[start : start + _N_TRIALS]), start) for start in range(len(labels) - _N_TRIALS + 1))
    return {order: start for order, start in series if len(set(order)) > 1}


def _means(file: Recording | StoredEpochs, place: int) -> Array:
    """Return (n_channels, n_bins): one trial's means between `_EDGES`, less their linear trend."""
    edges = np.round(_EDGES * file.info.sfreq).astype(int)
    if isinstance(file, Recording):
        data = file.read(place, place + edges[-1])
    else:
        data = file.data[place, :, round(-file.tmin * file.info.sfreq) :][:, : edges[-1]]
    data = np.nan_to_num(data.astype(float), posinf=0, neginf=0)
    sums = np.pad(np.cumsum(data - data[:, :1], axis=1), ((0, 0), (1, 0)))[:, edges]
    return np.asarray(detrend(np.diff(sums) / np.maximum(np.diff(edges), 1)))


def _correlation(one: Array, other: Array) -> float:
    """Return the median over trials and channels, so that no blink or loose electrode decides."""
    if one.shape[1] > 2:  # the median of the channels is a reference that neither file's own affects
        one, other = (means - np.median(means, axis=1, keepdims=True) for means in (one, other))
    sizes = np.linalg.norm(one, axis=2) * np.linalg.norm(other, axis=2)
    return float(np.median((one * other).sum(axis=2)[sizes > 0] / sizes[sizes > 0])) if sizes.any() else 0.0
