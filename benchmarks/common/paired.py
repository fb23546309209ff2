"""An interval for the difference between two pipelines that were tested on the same trials."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import t

from erpstudio.processing.signal import Array

N_RESAMPLES = 2000
_BLOCK = 10
"""Consecutive trials that are drawn together, because neighbours overlap and share slow noise."""


class TrialKey(NamedTuple):
    """What identifies a trial, whichever pipeline cut it."""

    file: str
    milliseconds: int | None
    """None for an average."""
    label: str


def trial_key(file: Path | str, onset: float, label: str) -> TrialKey:
    """Identify a trial."""
    return TrialKey(str(file), None if np.isnan(onset) else round(1000 * onset), str(label))


def shared_rows(keys: Sequence[TrialKey], others: Sequence[TrialKey]) -> tuple[Array, Array]:
    """Return each side's rows for the trials that both have."""
    places = {key: row for row, key in enumerate(others)}
    if len(places) < len(others):
        raise ValueError("These trials have no onsets to tell them apart, so they cannot be paired.")
    rows = [row for row, key in enumerate(keys) if key in places]
    return np.array(rows), np.array([places[keys[row]] for row in rows])


def mean_difference(
    cases: Sequence[tuple[Callable[[Array], float], Sequence[TrialKey]]],
) -> tuple[float, float, float]:
    """Return the mean difference over cases, and its 95% t interval.

    A case is a function from rows to their difference, and the rows' keys. Several cases are the sample themselves.
    A lone case's standard error is bootstrapped from its participants' averages, or from blocks of its trials.
    """
    each = np.array([lead(np.arange(len(keys))) for lead, keys in cases])
    if len(cases) > 1:
        n_units, error = len(each), each.std(ddof=1) / np.sqrt(len(each))
    else:
        ((lead, keys),), rng = cases, np.random.default_rng(0)
        names = [key.file if key.milliseconds is None else row // _BLOCK for row, key in enumerate(keys)]
        units = [np.flatnonzero(np.array(names) == name) for name in dict.fromkeys(names)]
        n_units = len(units)
        draws = rng.integers(n_units, size=(N_RESAMPLES, n_units))
        resampled = [lead(np.concatenate([units[unit] for unit in draw])) for draw in draws]
        error = np.nanstd(resampled) * np.sqrt(n_units / (n_units - 1))
    mean, half = float(each.mean()), float(t.ppf(0.975, n_units - 1) * error)
    return mean, mean - half, mean + half
