"""One phase's training trials, kept so that a fit needs no copy of them."""

from dataclasses import replace

import numpy as np

from erpstudio.live.training.plan import Plan
from erpstudio.processing.trials import Trial, Trials

_SPARE_BYTES = 256_000_000
"""Room for trials to come: a judgement. It takes no memory until they do."""


class TrialStore:
    """Earlier recordings' trials and then this one's own, in one array that grows seldom."""

    def __init__(self, plan: Plan, phase: str, earlier: Trials | None) -> None:
        self._plan = plan
        self._tmin, n_times = plan.grid(phase)
        self._blank = Trial(np.empty((0, 0), np.float32), phase, "", "", 0, 0.0)
        self._own: list[Trial] = []
        self._data = earlier.data if earlier else np.empty((0, len(plan.ch_names), n_times), np.float32)
        self._size = len(self._data)
        self._earlier = replace(earlier, data=np.empty((self._size, 0, 0))) if earlier else None

    def add(self, trial: Trial) -> None:
        """Append a trial."""
        if self._size == len(self._data):
            spare = max(self._size, _SPARE_BYTES // trial.data.nbytes, 1)
            full, self._data = self._data, np.empty((self._size + spare, *trial.data.shape), np.float32)
            self._data[: self._size] = full
        self._data[self._size] = trial.data
        self._size += 1
        self._own.append(replace(trial, data=self._blank.data))

    def trials(self) -> Trials:
        """Return them all, perhaps none, as a view that cannot be written to."""
        plan = self._plan
        own = Trials.of(self._own or [self._blank], plan.ch_names, plan.sfreq, self._tmin, plan.subject, str(plan.file))
        own = own.take(slice(len(self._own)))
        data = self._data[: self._size]
        data.flags.writeable = False
        return replace(Trials.join([self._earlier, own]) if self._earlier else own, data=data)
