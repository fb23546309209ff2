"""How a protocol turns a signal into trials."""

from typing import Literal, Self

from pydantic import Field, model_validator

from erpstudio.protocol.strict import Strict


class EpochSpec(Strict):
    """The span cut around a marker, in seconds."""

    tmin: float = Field(ge=-30)
    tmax: float = Field(gt=0, le=120)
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

    l_freq: float | None = Field(default=None, gt=0)
    h_freq: float | None = Field(default=None, gt=0)
    order: int = Field(default=2, ge=1, le=8)
    """Of the Butterworth filter at each edge."""
    notch: bool = False
    """Remove the recording's mains frequency; 50 and 60 Hz both, where that is unknown."""
    reference: Literal["recorded", "average"] | tuple[str, ...] = "recorded"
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

    def changed(self, **changes: object) -> Self:
        """Return a checked copy with some settings replaced."""
        return self.model_validate({**dict(self), **changes})

    def with_epochs(self, **changes: object) -> Self:
        """Return a checked copy with the same settings replaced in every phase."""
        return self.changed(epochs={phase: {**dict(spec), **changes} for phase, spec in self.epochs.items()})

    def with_window(self, start: float, stop: float) -> Self:
        """Decode from `start` to `stop`; the epochs end there, and begin early enough."""
        return self.changed(
            epochs={
                phase: {**dict(spec), "tmin": min(spec.tmin, start), "tmax": stop, "window": (start, stop)}
                for phase, spec in self.epochs.items()
            }
        )
