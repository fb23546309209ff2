"""The sample times that epochs from files of different rates and lengths are brought to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.epochs import sample_span
from erpstudio.processing.filters import regrid
from erpstudio.processing.signal import Array, Recording, StoredEpochs
from erpstudio.processing.trials import Trials
from erpstudio.protocol.preprocessing import EpochSpec

ONE_SAMPLE = 1.01
"""One sample period, with room for rounding."""


@dataclass(frozen=True)
class Grid:
    """Evenly spaced times from the marker."""

    sfreq: float
    tmin: float
    n_times: int

    @classmethod
    def of(cls, trials: Trials) -> Self:
        """Return the times that some trials have."""
        return cls(trials.sfreq, trials.tmin, trials.data.shape[2])

    @classmethod
    def of_file(cls, file: Recording | StoredEpochs, spec: EpochSpec) -> Self:
        """Return the times that a file's epochs will have, without cutting them."""
        sfreq = file.info.sfreq
        first, stop = sample_span(spec, sfreq)
        if not isinstance(file, StoredEpochs):
            return cls(sfreq, first / sfreq, stop - first)
        offset = round(file.tmin * sfreq)
        first, stop = max(first, offset), min(stop, offset + file.data.shape[2])
        if stop - first < 2:
            raise UserError(
                f"{file.path} holds nothing from {spec.tmin:g} to {spec.tmax:g} s. Choose another `window`."
            )
        return cls(sfreq, file.tmin + (first - offset) / sfreq, stop - first)

    @property
    def times(self) -> Array:
        """Each sample's time."""
        return self.tmin + np.arange(self.n_times) / self.sfreq

    def resample(self, trials: Trials) -> Trials:
        """Return the trials at these times."""
        data = regrid(trials.data, trials.sfreq, trials.tmin, self.sfreq, self.tmin, self.n_times)
        return replace(trials, data=data, sfreq=self.sfreq, tmin=self.tmin)


def shared_grid(grids: Sequence[Grid]) -> Grid:
    """Return the lowest rate, over the times that all share."""
    slowest = min(grids, key=lambda one: one.sfreq)
    tolerance = ONE_SAMPLE / slowest.sfreq
    start, stop = max(one.tmin for one in grids), min(one.times[-1] for one in grids)
    times = slowest.times[(slowest.times > start - tolerance) & (slowest.times < stop + tolerance)]
    if len(times) < 2:
        raise UserError("The epochs in these files do not overlap in time. Give files that were cut alike.")
    return Grid(slowest.sfreq, float(times[0]), len(times))


def join_trials(parts: Sequence[Trials]) -> Trials:
    """Join at the lowest rate, over the times that all share."""
    grids = [Grid.of(part) for part in parts]
    if len(set(grids)) > 1:
        parts = list(map(shared_grid(grids).resample, parts))
    return Trials.join(parts)
