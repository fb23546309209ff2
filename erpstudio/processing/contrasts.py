"""Views of running averages and spectra: regions, pooled classes, difference waves, decibels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erpstudio.processing.evoked import Average
from erpstudio.processing.signal import Array


@dataclass(frozen=True)
class Wave:
    """One time course in volts, with its standard error. Over several electrodes, that is an upper bound."""

    times: Array
    mean: Array
    sem: Array

    @classmethod
    def pooled(cls, averages: Sequence[Average], rows: Sequence[int]) -> "Wave":
        """Return the mean of some classes' averages. Each class weighs the same, however many trials it has."""
        means, sems = zip(*(average.region(list(rows)) for average in averages), strict=True)
        return cls(averages[0].times, np.mean(means, axis=0), np.linalg.norm(sems, axis=0) / len(averages))

    def minus(self, other: "Wave") -> "Wave":
        """Return the difference wave. The two hold different trials, so their variances add."""
        return Wave(self.times, self.mean - other.mean, np.hypot(self.sem, other.sem))


def voltages_at(averages: Sequence[Average], time: float) -> Array:
    """Return (n_channels,): the mean of some classes' averages at the sample nearest to a time."""
    return np.mean([one.mean[:, np.abs(one.times - time).argmin()] for one in averages], axis=0)


def measurement_error(average: Average, rows: Sequence[int]) -> float:
    """Return the standardised measurement error in volts: over several electrodes, an upper bound. NaN if unknown."""
    return float(average.sme[list(rows)].mean())


def trials_for(average: Average, rows: Sequence[int], target: float) -> int | None:
    """Return how many kept trials would bring the measurement error to `target`, which falls with their root."""
    error = measurement_error(average, rows)
    return math.ceil(average.n_kept * (error / target) ** 2) if math.isfinite(error) else None


def decibels(power: Array) -> Array:
    """Turn V²/Hz into dB relative to 1 µV²/Hz. A flat channel gives −60."""
    return 10 * np.log10(np.maximum(power * 1e12, 1e-6))


def region_spectrum(power: Array, rows: Sequence[int]) -> Array:
    """Return the mean of some electrodes' power, (n_freqs,), in `decibels`."""
    return decibels(power[list(rows)].mean(axis=0))


def typical_spectrum(power: Array) -> tuple[Array, Array, Array]:
    """Return the 10th, 50th and 90th percentile of power over electrodes, in `decibels`."""
    low, median, high = decibels(np.percentile(power, [10, 50, 90], axis=0))
    return low, median, high
