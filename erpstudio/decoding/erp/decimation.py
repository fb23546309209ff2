"""The first step of `auto` for evoked responses: cropping epochs to the window, and decimating them."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from erpstudio.decoding.base import decoded_columns
from erpstudio.decoding.batches import in_batches
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials

# Part of the design that cross-validation chose on public ERP training data ("Constants" in docs/auto.md).
RATE = 40.0
"""Epochs are decoded at this many samples a second, which carries an ERP's band up to 20 Hz."""
_LANCZOS_LOBES = 2
"""The kernel reaches this many decimated samples to each side."""


def decimated_positions(n_times: int, sfreq: float) -> Array:
    """Return where the samples at `RATE` lie, counted in samples at `sfreq`."""
    step = max(sfreq / RATE, 1.0)
    return (np.arange(max(int(n_times / step), 1)) + 0.5) * min(step, n_times) - 0.5


@lru_cache(maxsize=8)
def _lanczos(n_times: int, sfreq: float) -> Array:
    distance = (np.arange(n_times)[:, None] - decimated_positions(n_times, sfreq)) / max(sfreq / RATE, 1.0)
    kernel = np.sinc(distance) * np.sinc(distance / _LANCZOS_LOBES) * (np.abs(distance) < _LANCZOS_LOBES)
    return kernel / kernel.sum(axis=0)


def decimate(X: Array, sfreq: float, dtype: type = np.float64) -> Array:
    """Low-pass and resample epochs to `RATE`, using nothing from outside them."""
    if sfreq <= RATE and X.dtype == dtype and np.isfinite(X).all():
        return X
    kernel: Array = _lanczos(X.shape[2], sfreq).astype(dtype, copy=False)
    return in_batches(lambda part: np.nan_to_num(part.astype(dtype, copy=False) @ kernel, posinf=0, neginf=0), X)


def decimate_trials(trials: Trials, window: tuple[float, float] | None) -> Trials:
    """Return just what the decoder would keep of these trials, so that it learns the same from either."""
    if trials.sfreq <= RATE:
        return trials
    columns = decoded_columns(window, trials.sfreq, trials.tmin, trials.data.shape[2])
    first = columns.start + decimated_positions(columns.stop - columns.start, trials.sfreq)[0]
    data = decimate(trials.data[..., columns], trials.sfreq, np.float32)
    return replace(trials, data=data, sfreq=RATE, tmin=trials.tmin + float(first) / trials.sfreq)
