"""How a protocol turns a signal into trials."""

import math
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from erpstudio.errors import split_names
from erpstudio.protocol.strict import Strict

Reference = Literal["recorded", "average"] | tuple[str, ...]
ERP_BAND = (0.1, 30.0)
"""Hz: the band of an ERP, unless the protocol gives an edge. ERP CORE's high-pass, and a judged low-pass."""
_DISTORTING_HIGH_PASS = 0.3
"""Hz. From here up, Tanner, Morgan-Short and Luck (2015) found false effects beside a P600."""
_MIN_LOW_PASS = 20.0
"""Hz. Below it, a component of 15 ms SD loses over 5% of its size."""
MIN_TMIN, MAX_TMAX = -30, 120
"""Seconds from the marker between which an epoch must lie: a judgement."""
BEFORE_IMAGERY = "before imagery"
"""The control epoch that ends where the imagery frame begins. It is scored beside imagery, and never predicted."""
LINGERING = "Perception lingers up to the frame, so the imagery score need not be of imagery."
"""What it means when the control is above chance."""
BEFORE_IMAGERY_SECONDS = 0.5
"""The presets' mean gap between stimulus and frame, and the shortest stretch that every method can decode."""


def line_frequencies(line_freq: float | None) -> tuple[float, ...]:
    """Return the frequencies in Hz that the mains may have: the recording's, or 50 and 60 where that is unknown."""
    return (line_freq,) if line_freq else (50.0, 60.0)


def as_reference(given: Any) -> Any:
    """Take a `Reference` as a user gives it, with electrodes in a list or in one text with commas; None if empty."""
    if isinstance(given, str) and given not in ("average", "recorded"):
        given = split_names(given)
    return given or None


class EpochSpec(Strict):
    """The span cut around a marker, in seconds."""

    tmin: float = Field(ge=MIN_TMIN)
    tmax: float = Field(gt=0, le=MAX_TMAX)
    baseline: bool = True
    """Subtract the mean from `tmin` to the marker."""
    window: tuple[float, float] | None = None
    """The part that the decoder reads. Left out, the method chooses."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tmin >= self.tmax:
            raise ValueError("tmin must be less than tmax")
        if self.window and not self.tmin <= self.window[0] < self.window[1] <= self.tmax:
            raise ValueError(f"window must be a rising pair of times from {self.tmin:g} to {self.tmax:g}")
        return self


class Preprocessing(Strict):
    """Filters, reference, rejection and epochs."""

    format_1_filter: ClassVar[bool] = False

    l_freq: float | None = Field(default=None, gt=0)
    h_freq: float | None = Field(default=None, gt=0)
    order: int = Field(default=2, ge=1, le=8)
    """Of the decoders' causal Butterworth filter at each edge."""
    notch: bool = False
    """Remove the recording's mains frequency; 50 and 60 Hz both, where that is unknown."""
    reference: Reference = "recorded"
    """Named electrodes are averaged, subtracted and then left out. A recording that lacks them keeps its own."""
    reject_uv: float | None = Field(default=None, gt=0)
    """A trial is rejected if any electrode exceeds this, peak to peak."""
    epochs: dict[str, EpochSpec] = Field(min_length=1, max_length=8)
    """By phase. A bare class label marks the first; ``phase/class`` marks the others."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.l_freq and self.h_freq and self.l_freq >= self.h_freq:
            raise ValueError("l_freq must be less than h_freq")
        return self

    @property
    def phases(self) -> tuple[str, ...]:
        """The names of a trial's epochs."""
        return tuple(self.epochs)

    @property
    def first_epoch(self) -> EpochSpec:
        """The epoch that a bare class label marks."""
        return self.epochs[self.phases[0]]

    @property
    def reference_electrodes(self) -> tuple[str, ...]:
        """Empty for the recorded and the average reference."""
        return self.reference if isinstance(self.reference, tuple) else ()

    @property
    def filters_each_epoch(self) -> bool:
        """Whether a decoder's filter starts afresh in each epoch, so that it carries nothing from phase to phase."""
        return len(self.epochs) > 1 and not self.format_1_filter

    @property
    def erp_band(self) -> tuple[float, float]:
        """The pass band for measuring ERPs. An edge that is left out is the usual one, if that leaves a band."""
        low, high = self.l_freq or ERP_BAND[0], self.h_freq or ERP_BAND[1]
        if low >= high:
            return (low, math.inf) if self.l_freq else (0.0, high)
        return low, high

    def distortion_warning(self) -> str | None:
        """Say if the filter would distort ERP components."""
        low, high = self.erp_band
        sentences = []
        if low >= _DISTORTING_HIGH_PASS:
            sentences.append(
                f"A high-pass of {low:g} Hz shrinks slow components such as the P3 and N400, and draws false ones of "
                "opposite sign beside them (Tanner, Morgan-Short and Luck 2015). Set the protocol's l_freq to 0.1."
            )
        if high < _MIN_LOW_PASS:
            sentences.append(
                f"A low-pass of {high:g} Hz shrinks early components and smears onsets. Raise the protocol's h_freq."
            )
        return " ".join(sentences) or None

    def with_epochs(self, **changes: object) -> Self:
        """Return a checked copy with the same settings replaced in every phase."""
        return self.changed(epochs={phase: {**dict(spec), **changes} for phase, spec in self.epochs.items()})

    def with_imagery_control(self) -> Self:
        """Add the epoch that ends as the imagery frame begins, with as long a baseline as imagery's own."""
        imagery = self.epochs[self.phases[1]]
        window = (0.0, BEFORE_IMAGERY_SECONDS)
        control = EpochSpec(tmin=min(imagery.tmin, 0), tmax=window[1], baseline=imagery.baseline, window=window)
        return self.changed(epochs={**self.epochs, BEFORE_IMAGERY: control})

    def with_window(self, start: float, stop: float) -> Self:
        """Decode from `start` to `stop`; the epochs end there, and begin early enough."""
        return self.changed(
            epochs={
                phase: {**dict(spec), "tmin": min(spec.tmin, start), "tmax": stop, "window": (start, stop)}
                for phase, spec in self.epochs.items()
            }
        )


class Format1Preprocessing(Preprocessing):
    """The filtering that models of format 1 were trained with, and so must be given.

    The filter runs on from one phase into the next, and starts again at any bad marker that has no length.
    """

    format_1_filter: ClassVar[bool] = True
