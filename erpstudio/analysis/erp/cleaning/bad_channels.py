"""Finding bad channels, and which channels can be interpolated."""

from collections.abc import Sequence

import numpy as np

from erpstudio.analysis.erp.cleaning.excerpt import Excerpt, robust_sd
from erpstudio.processing.channels.montage import directions
from erpstudio.processing.quality import FLAT_RMS

# All are judgements.
MIN_NEIGHBOURS = 12
"""Good electrodes of known position. With fewer, a spline says little about the scalp between them."""
_NOISY_RATIO = 4.0
"""Times the median channel's SD."""
_MIN_CORRELATION = 0.4
"""Volume conduction makes every working electrode of a cap correlate with some other by more than this."""
_HIGH_CORRELATION = 0.8
"""A large channel that correlates this well with another shows the eyes or the brain, and no fault."""


def placed(ch_names: Sequence[str]) -> list[str]:
    """Return the channels whose position is known."""
    return [name for name, where in zip(ch_names, directions(ch_names), strict=True) if np.isfinite(where).all()]


def find_bad_channels(excerpt: Excerpt, ch_names: Sequence[str]) -> dict[str, str]:
    """Return the channels that are flat, noisy or unrelated to all others in most segments, each with its fault."""
    data = excerpt.pick(ch_names)
    sd = np.median(robust_sd(data), axis=0)
    data = data - data.mean(axis=2, keepdims=True)
    unit = data / np.maximum(np.linalg.norm(data, axis=2, keepdims=True), np.finfo(float).tiny)
    correlations = np.abs(unit @ unit.transpose(0, 2, 1)) * (1 - np.eye(len(ch_names)))
    closest = np.median(correlations.max(axis=2), axis=0)
    noisy = (sd > _NOISY_RATIO * np.median(sd)) & (closest < _HIGH_CORRELATION)
    # A small channel that follows no other may merely lie beside the reference.
    unrelated = (closest < _MIN_CORRELATION) & (np.median(closest) > _HIGH_CORRELATION) & (sd > np.median(sd) / 2)
    faults = np.select([sd < FLAT_RMS, noisy, unrelated], ["flat", "noisy", "unrelated to the others"], "")
    return {name: fault for name, fault in zip(ch_names, faults.tolist(), strict=True) if fault}
