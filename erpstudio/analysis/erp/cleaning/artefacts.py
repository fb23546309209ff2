"""The tests of an epoch beyond its peak-to-peak amplitude: steps and flat channels."""

import numpy as np

from erpstudio.processing.rejection import drift_free_ranges
from erpstudio.processing.signal import Array

STEP, FLAT = "step", "flat"
STEP_SECONDS = 0.1
"""Each half of the moving window. A judgement: a saccade holds its new level for longer, and alpha averages out."""


def largest_steps(epoch: Array, sfreq: float) -> Array:
    """Return each channel's largest difference between the means of two adjacent windows."""
    half = min(max(round(STEP_SECONDS * sfreq), 1), epoch.shape[1] // 2)
    sums = np.pad(np.cumsum(epoch, axis=1, dtype=float), ((0, 0), (1, 0)))
    return np.abs(sums[:, 2 * half :] - 2 * sums[:, half:-half] + sums[:, : -2 * half]).max(axis=1) / half


def find_artefacts(data: Array, sfreq: float, step_uv: float | None, flat_uv: float | None) -> list[tuple[str, int]]:
    """Return for each epoch the test that it fails, if any, and the row of the channel that fails it.

    A channel that is flat in every epoch, as the reference is, fails none.
    """
    found = [("", 0)] * len(data)
    if flat_uv:
        flat = np.array([drift_free_ranges(epoch) < 1e-6 * flat_uv for epoch in data])
        for index, row in np.argwhere(flat & ~flat.all(axis=0)).tolist():
            found[index] = (FLAT, row)
    if step_uv:
        for index, epoch in enumerate(data):
            if (steps := largest_steps(epoch, sfreq)).max() > 1e-6 * step_uv:
                found[index] = (STEP, int(steps.argmax()))
    return found
