"""What one trial consists of, and a protocol's timing and processing in words. Nothing here knows Qt."""

from dataclasses import dataclass
from typing import Literal

from erpstudio.protocol.definition import Protocol

Kind = Literal["prime", "cue", "stimulus", "pause", "imagery"]


def milliseconds(low: float, high: float | None = None) -> str:
    """Return ``300 ms``, or for a span ``−200 to 800 ms``."""
    ends = dict.fromkeys(f"{round(1e3 * time, 1):g}" for time in (low, low if high is None else high))
    return f"{' to '.join(ends)} ms".replace("-", "−")


@dataclass(frozen=True)
class TrialPart:
    """A stretch of a trial in which the screen stays the same."""

    kind: Kind
    name: str
    start: float
    """From the stimulus's onset, with every jittered part at its shortest."""
    shortest: float
    longest: float

    @property
    def length(self) -> str:
        """Its duration in words."""
        return milliseconds(self.shortest, self.longest)


def trial_parts(protocol: Protocol) -> list[TrialPart]:
    """Return a trial's parts in order; none if another program shows the stimuli."""
    if not (presentation := protocol.presentation):
        return []
    before: list[tuple[Kind, str, float, float]] = []
    if protocol.traits.flickers:
        before = [("cue", "Cue", presentation.cue, presentation.cue)]
    elif presentation.prime:
        before = [
            ("prime", "Prime", presentation.prime.duration, presentation.prime.duration),
            ("pause", "Gap", *presentation.prime.gap),
        ]
    stimulus = "Flash" if protocol.speller else "Flicker" if protocol.flickers else "Stimulus"
    spans = [*before, ("stimulus", stimulus, presentation.duration, presentation.duration)]
    if imagery := presentation.imagery:
        spans += [("pause", "Gap", *imagery.gap), ("imagery", "Imagery", imagery.duration, imagery.duration)]
    spans.append(("pause", "Interval", *presentation.interval))
    parts, start = [], -sum(span[2] for span in before)
    for kind, name, shortest, longest in spans:
        if longest:
            parts.append(TrialPart(kind, name, start, shortest, longest))
        start += shortest
    return parts


def timing_text(protocol: Protocol) -> str:
    """Return a line such as ``Stimulus 300 ms, interval 1100 to 1300 ms``."""
    return ", ".join(f"{part.name} {part.length}" for part in trial_parts(protocol)).capitalize()


def processing_lines(protocol: Protocol) -> list[str]:
    """Say how the ERPs are cut, filtered and rejected."""
    settings = protocol.processing
    several = len(settings.phases) > 1
    epochs = [
        milliseconds(spec.tmin, spec.tmax) + (f" ({phase})" if several else "")
        for phase, spec in settings.epochs.items()
    ]
    low, high = settings.erp_band
    band = f"{low:g} to {high:g} Hz" if high < float("inf") else f"from {low:g} Hz up"
    return [
        f"Epochs of {' and '.join(epochs)}",
        f"Filtered {band}" + (", with a mains notch" if settings.notch else ""),
        f"Rejected above {settings.reject_uv:g} µV peak to peak"
        if settings.reject_uv
        else "No trial is rejected for size",
    ]


def overlap_note(protocol: Protocol) -> str:
    """Say if an epoch holds more than its own trial, or has no baseline."""
    parts, epoch = trial_parts(protocol), protocol.processing.first_epoch
    if not protocol.presentation or protocol.speller:  # a speller's epochs overlap by design
        return ""
    if protocol.flickers:
        over = epoch.tmax - protocol.presentation.duration
        return f"The epoch goes on for {milliseconds(over)} after the flicker has ended." if over > 1e-6 else ""
    soonest = parts[-1].start + parts[-1].shortest
    if epoch.tmax > soonest + 1e-6:
        return f"The next trial can begin at {milliseconds(soonest)}, so its response is in this epoch too."
    return "The epoch has no time before the stimulus, so no baseline is subtracted." if epoch.tmin >= 0 else ""
