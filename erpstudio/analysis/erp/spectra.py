"""Each class's spectrum. Flicker need not be locked to its marker, so it can average away in an ERP."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from erpstudio.analysis.erp.averaging.study import CleanedStudy
from erpstudio.processing.channels.montage import regions
from erpstudio.processing.signal import Array
from erpstudio.processing.spectrum import power_spectrum

FREQS = np.arange(2.0, 65.0, 0.125)
"""Hz. A judgement, in steps of half the resolution."""
_SEGMENT_SECONDS = 4.0
"""Of Welch's method. A judgement: it resolves flicker frequencies 0.25 Hz apart."""


@dataclass(frozen=True)
class Spectra:
    """Power in V²/Hz at `FREQS`, NaN beyond what the rate carries: the mean of participants' median trials."""

    ch_names: tuple[str, ...]
    """The occipital electrodes, or all where there are none."""
    by_class: dict[str, Array]

    @classmethod
    def of(cls, study: CleanedStudy) -> Self:
        """Return the spectra of the first phase, by Welch's method. Rejected trials count too, hence the median."""
        ch_names, phase = study.recipe.ch_names, study.phases[0]
        names = (
            tuple(name for name, lobe in zip(ch_names, regions(ch_names), strict=True) if lobe == "occipital")
            or ch_names
        )
        medians = defaultdict(list)
        for participant in study.runs:
            by_class = defaultdict(list)
            for epochs in study.epochs(phase, participant):
                data = epochs.read([ch_names.index(name) for name in names])
                freqs, power = power_spectrum(data, epochs.grid.sfreq, _SEGMENT_SECONDS, padding=4)
                for label, own in zip(epochs.labels, power.mean(axis=1), strict=True):
                    by_class[label].append(np.interp(FREQS, freqs, own, right=np.nan))
            for label, powers in by_class.items():
                medians[label].append(np.median(powers, axis=0))
        return cls(names, {label: np.mean(medians[label], axis=0) for label in sorted(medians)})
