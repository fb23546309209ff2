"""What the trainer's process is told to learn, and what it answers."""

from dataclasses import dataclass
from pathlib import Path

from erpstudio.decoding.base import Importance
from erpstudio.decoding.config import DecoderConfig
from erpstudio.decoding.model import FittedDecoder
from erpstudio.processing.epochs import sample_span
from erpstudio.processing.labels import Labeller
from erpstudio.protocol import markers
from erpstudio.storage.bids.run import Run

MIN_TRIALS_PER_CLASS = 3
"""A class is learned once it has this many usable trials. A judgement: fewer predict sooner, and worse."""


@dataclass(frozen=True)
class Plan:
    """What to learn, from a recording that is under way."""

    config: DecoderConfig
    labeller: Labeller
    ch_names: tuple[str, ...]
    sfreq: float
    subject: str
    file: Path
    earlier: tuple[Run, ...] = ()
    """Other participants' recordings to start from."""
    resumed: tuple[Run, ...] = ()
    """This participant's recordings of the same schedule, which this one goes on from."""
    replayed: tuple[str, ...] = ()
    """Fingerprints of the EEG that is about to be scored, which must not be learned beforehand."""
    reference: str = ""
    """What the amplifier records against, where that is known."""
    on_request: bool = False
    """Whether to fit only when asked, as in a replay, rather than whenever there is time."""
    catch_up_to: int = -1
    """Trials that ended by this sample are read from the file: an earlier trainer was sent them."""
    revision: int = 0
    """How many plans of this run it replaces."""

    def grid(self, phase: str) -> tuple[float, int]:
        """Return the first time and the length of a phase's epochs."""
        first, stop = sample_span(self.config.processing.epochs[phase], self.sfreq)
        return first / self.sfreq, stop - first

    def learns_from(self, phase: str, label: str, n_before: int) -> bool:
        """Tell whether a class's next trial is for training.

        A method for averages must not learn from the trials of the running average that it classifies. It learns
        from earlier participants alone or, without any, from every other trial.
        """
        if label == markers.FREE:
            return False
        if phase == markers.EYES or self.config.method.unit == "trial":
            return True
        return not self.earlier and n_before % 2 == 0


@dataclass(frozen=True)
class Update:
    """A new decoder."""

    phase: str
    fitted: FittedDecoder
    seconds: float
    importance: dict[str, Importance]
    averaged: bool = False
    """Whether `fitted.n_trials` counts participants' averages."""
    revision: int = 0
    """Of the plan that it was fitted by."""


@dataclass(frozen=True)
class Idle:
    """Everything that could be done with the first `n_messages` has been."""

    n_messages: int


@dataclass(frozen=True)
class Provenance:
    """What other recordings add to the model's record."""

    simulated: bool
    fingerprints: tuple[str, ...]


Reply = Update | Provenance | str
"""Text is a warning."""
