"""Judging an epoch's amplitude, and saying why when most epochs are rejected."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from erpstudio.errors import listing
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import INTACT, TOO_LARGE, Trial
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY

# All three are judgements.
DRIFT_ALLOWANCE = 2
"""With its linear trend left in, an epoch may span this many times the limit. More is a jump, not drift."""
_SHARE_TO_KEEP = 0.8
"""Of the epochs, by the limit that is suggested."""
_MAX_SUGGESTED_UV = 2000
"""µV peak to peak. Neither EEG nor blinks span this much, so raising the limit that far would be no cure."""


def linear_trend(data: Array) -> Array:
    """Return the least-squares slope of (..., n_times), per sample."""
    ramp = np.arange(data.shape[-1]) - (data.shape[-1] - 1) / 2
    return data @ ramp / (ramp @ ramp or 1.0)


def drift_free_ranges(data: Array) -> Array:
    """Return what is held against the limit, for (..., n_times): the peak-to-peak range about the linear trend."""
    detrended = data - linear_trend(data)[..., None] * np.arange(data.shape[-1])
    return np.maximum(np.ptp(detrended, axis=-1), np.ptp(data, axis=-1) / DRIFT_ALLOWANCE)


@dataclass
class RejectionLog:
    """What became of some epochs."""

    reasons: Counter[str] = field(default_factory=Counter)
    """Under the empty reason, the kept ones."""
    culprits: Counter[str] = field(default_factory=Counter)
    ranges: list[float] = field(default_factory=list)
    """In volts, of each epoch that was judged by its amplitude."""

    def add(self, rejected: str, culprit: str = "", peak_to_peak: float = 0.0) -> None:
        """Count one epoch."""
        self.reasons[rejected] += 1
        if culprit:
            self.culprits[culprit] += 1
        if rejected in INTACT:
            self.ranges.append(peak_to_peak)

    def note(self, trial: Trial) -> None:
        """Count a trial, unless it is of the eye-movement run or a control."""
        if trial.phase not in (markers.EYES, BEFORE_IMAGERY):
            self.add(trial.rejected, trial.culprit, trial.peak_to_peak)

    def __add__(self, other: "RejectionLog") -> "RejectionLog":
        return RejectionLog(self.reasons + other.reasons, self.culprits + other.culprits, self.ranges + other.ranges)

    @property
    def n_rejected(self) -> int:
        """For any reason."""
        return self.reasons.total() - self.reasons[""]

    def warning(self, reject_uv: float | None) -> str | None:
        """If most epochs were rejected, give the cause and the limit that would keep them."""
        total, large = self.reasons.total(), self.reasons[TOO_LARGE]
        if self.n_rejected <= total / 2:
            return None
        start = f"{self.n_rejected} of {total} epochs are rejected"
        if large < self.n_rejected / 2:
            return f"{start}, most for lost samples or spans marked bad. Check the connection to the amplifier."
        limit = 10 * math.ceil(1e5 * np.quantile(self.ranges, _SHARE_TO_KEEP, method="higher"))
        kept = sum(1e6 * one <= limit for one in self.ranges)
        worst = [name for name, _ in self.culprits.most_common(3)]
        where = f", most often at {listing(worst)}" if worst else ""
        cause = f"{start}, {large} for exceeding {reject_uv:g} µV peak to peak{where}."
        if limit > _MAX_SUGGESTED_UV:
            return (
                f"{cause} Keeping {kept} would take a limit of {limit} µV, which is too large for EEG. "
                "Mend those electrodes or mark them bad, and check the signal's unit."
            )
        cure = (
            f"Mend {worst[0]} or mark it bad" if worst and self.culprits[worst[0]] > large / 2 else "Check for blinks"
        )
        return f"{cause} {cure}, or raise the protocol's reject_uv: {limit} µV would keep {kept}."
