"""Running means and standard errors, and averages of finished sets of trials."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from erpstudio.processing.signal import Array
from erpstudio.processing.trials import SPANS_GAP, Trial, Trials

SME_WINDOW = (0.3, 0.5)  # seconds; a judgement: the N400's usual window, which lies within the P3's


@dataclass(frozen=True)
class Average:
    """One class's average at one moment."""

    times: Array
    mean: Array
    """(n_channels, n_times); zero until a trial is kept."""
    sem: Array
    """The standard error of `mean`; NaN with fewer than two trials."""
    sme: Array
    """(n_channels,): the standardised measurement error of the mean amplitude in `SME_WINDOW` (Luck et al. 2021)."""
    n_kept: int
    rejections: dict[str, int]
    """Counts by reason."""
    culprits: dict[str, int]
    """Counts by the electrode that was worst."""

    def region(self, rows: list[int]) -> tuple[Array, Array]:
        """Return the mean over some electrodes, and an upper bound on its standard error.

        The bound is the mean of their errors, which is exact if their noise is fully correlated.
        """
        return self.mean[rows].mean(axis=0), self.sem[rows].mean(axis=0)


class _Moments:
    """Welford's running mean and variance."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.n, self.mean, self._squares = 0, np.zeros(shape), np.zeros(shape)

    def add(self, value: Array) -> None:
        self.n += 1
        step = value - self.mean
        self.mean = self.mean + step / self.n  # a new array, so that earlier snapshots stay as they were
        self._squares += step * (value - self.mean)

    def remove(self, value: Array) -> None:
        self.n -= 1
        step = value - self.mean
        self.mean = self.mean - step / self.n if self.n else np.zeros_like(self.mean)
        if self.n > 1:
            self._squares = np.maximum(self._squares - step * (value - self.mean), 0)
        else:
            self._squares = np.zeros_like(self._squares)

    @property
    def sem(self) -> Array:
        return np.sqrt(self._squares / (self.n * (self.n - 1))) if self.n > 1 else np.full_like(self.mean, np.nan)


class RunningAverage:
    """The average of one class's kept trials, in constant memory."""

    def __init__(self, n_channels: int, times: Array) -> None:
        self._times = times
        inside = (times >= SME_WINDOW[0]) & (times <= SME_WINDOW[1])
        self._measured = inside if inside.any() else np.ones(len(times), dtype=bool)
        self._wave, self._amplitude = _Moments((n_channels, len(times))), _Moments((n_channels,))
        self._rejections: Counter[str] = Counter()
        self._culprits: Counter[str] = Counter()

    def add(self, trial: Trial) -> None:
        """Average a trial in, or count why not."""
        if trial.rejected:
            self._rejections[trial.rejected] += 1
            if trial.culprit:
                self._culprits[trial.culprit] += 1
        else:
            self.add_epoch(trial.data)

    def add_epoch(self, data: Array) -> None:
        """Average in (n_channels, n_times)."""
        self._wave.add(data)
        self._amplitude.add(data[:, self._measured].mean(axis=1, dtype=float))

    def retract(self, trial: Trial) -> None:
        """Reject a trial that was added, because a span marked bad turns out to fall in it."""
        if trial.rejected:
            self._rejections -= Counter([trial.rejected])
            self._culprits -= Counter([trial.culprit])
        else:
            self._wave.remove(trial.data)
            self._amplitude.remove(trial.data[:, self._measured].mean(axis=1, dtype=float))
        self._rejections[SPANS_GAP] += 1

    def snapshot(self) -> Average:
        """Return the present state, which later trials do not change."""
        return Average(
            times=self._times,
            mean=self._wave.mean,
            sem=self._wave.sem,
            sme=self._amplitude.sem,
            n_kept=self._wave.n,
            rejections=dict(self._rejections),
            culprits=dict(self._culprits),
        )


def average_trials(trials: Trials, n_groups: int = 1) -> Trials:
    """Average each participant's kept trials by class, into up to `n_groups` averages of disjoint trials."""
    if trials.averaged:
        return trials
    kept = trials.rejected == ""
    groups = [
        group
        for subject in dict.fromkeys(trials.subjects[kept])
        for label in np.unique(trials.labels[kept & (trials.subjects == subject)])
        for group in np.array_split(
            np.flatnonzero(kept & (trials.subjects == subject) & (trials.labels == label)), n_groups
        )
        if len(group)
    ]
    firsts = trials.take(np.array([group[0] for group in groups], dtype=int))
    for row, group in enumerate(groups):
        firsts.data[row] = trials.data[group].mean(axis=0)
    return replace(
        firsts,
        onsets=np.full(len(groups), np.nan),
        n_averaged=np.array([len(group) for group in groups], dtype=int),
        averaged=True,
    )
