"""What a running session tells its subscribers. Events are immutable and arrive on the session's own threads."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from erpstudio.metrics.scores import Score
from erpstudio.processing.signal import Array, Event, SignalInfo, SignalKind
from erpstudio.processing.trials import Selection
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.messages import Activity
from erpstudio.protocol.tree import ClassTree

if TYPE_CHECKING:
    from erpstudio.decoding.base import Importance
    from erpstudio.processing.evoked import Average

State = Literal["starting", "recording", "paused", "no signal", "stopping", "finished"]


@dataclass(frozen=True)
class Started:
    """Samples are now being written."""

    info: SignalInfo
    protocol: Protocol | None
    """None if the session only records; then no `Samples` follow."""
    ch_names: tuple[str, ...]
    """The rows of `Samples` and of every average. Those of bad channels and `references` are as recorded."""
    file: Path
    method: str | None
    """None if nothing is decoded."""
    references: tuple[str, ...] = ()
    """The electrodes that are subtracted from the others."""


@dataclass(frozen=True)
class Samples:
    """Filtered EEG and the markers that came with it, which may point at earlier samples."""

    first_sample: int
    data: Array
    """(n_channels, n_samples) in volts."""
    events: tuple[Event, ...]


@dataclass(frozen=True)
class Spectrum:
    """The power of the last few seconds of unfiltered EEG; sent about once a second."""

    freqs: Array
    power: Array
    """(n_channels, n_freqs) in V²/Hz."""
    dead: dict[str, str] = field(default_factory=dict)
    """The electrodes that carry no signal, each with its state: flat or railed."""


@dataclass(frozen=True)
class Averaged:
    """A trial was kept or rejected; `average` is its class's new state."""

    phase: str
    label: str
    rejected: str
    average: "Average"


@dataclass(frozen=True)
class BadsChanged:
    """The experimenter marked a channel bad or good, and channels.tsv says so. `Reaveraged` follows."""

    bads: tuple[str, ...]


@dataclass(frozen=True)
class Remapped:
    """The experimenter named the markers anew. From the `Reaveraged` that follows, the classes are this protocol's."""

    protocol: Protocol


@dataclass(frozen=True)
class Reaveraged:
    """Every trial so far was judged and averaged again, with these bad channels and this reference."""

    averages: "dict[tuple[str, str], Average]"
    """By phase and class."""
    bads: tuple[str, ...]
    references: tuple[str, ...]


@dataclass(frozen=True)
class Predicted:
    """A trial was classified, by a model that had not seen it."""

    phase: str
    onset: float
    label: str | None
    """The true class; None in free use."""
    predicted: str
    rejected: str
    probabilities: dict[str, float]
    tree: ClassTree
    """The model's: the protocol's without the classes that it has not met yet."""
    nodes: dict[str, tuple[float, ...]]
    """For each node, its children's probabilities."""
    last_sample: int
    """The epoch's."""
    n_averaged: int = 1
    """More than 1 where a running average was classified."""
    caveats: tuple[str, ...] = ()
    priors: dict[str, float] = field(default_factory=dict)
    """How common `probabilities` take each class to be; equally, if empty."""
    stimulus: str = ""
    marker: str = ""
    """Both as in `Decided`."""

    @property
    def balanced_probabilities(self) -> dict[str, float]:
        """The probabilities with equal priors, which are what `predicted` is chosen by."""
        ratios = {name: p / self.priors.get(name, 1.0) for name, p in self.probabilities.items()}
        total = sum(ratios.values())
        return {name: ratio / total for name, ratio in ratios.items()}


@dataclass(frozen=True)
class Scored:
    """The running score, over every labelled prediction so far, rejected trials included."""

    phase: str
    overall: Score
    nodes: dict[str, Score]
    classes: tuple[str, ...]
    confusion: Array
    """Counts, (true, predicted), in the order of `classes`."""
    recent: Score
    """Over the latest predictions only: with `n_trained`, one point of the learning curve."""
    n_trained: int
    plateau: bool = False
    """Whether more calibration has stopped helping."""


@dataclass(frozen=True)
class Retrained:
    """A new model is in use."""

    phase: str
    n_trials: int
    seconds: float
    tree: ClassTree
    ch_names: tuple[str, ...]
    importance: "dict[str, Importance]"
    averaged: bool = False
    """Whether `n_trials` counts participants' averages. A saved model does not say."""


@dataclass(frozen=True)
class Decided:
    """The evidence reached the chosen confidence."""

    phase: str
    onset: float
    name: str
    """A class, or the deepest node that is sure."""
    confidence: float
    command: str | None
    seconds: float
    """Of EEG that it took."""
    free: bool = False
    """Whether the participant chose freely, rather than on a cue."""
    stimulus: str = ""
    """What it is about: the file that was shown where the marker names one, and otherwise the marker."""
    marker: str = ""
    """The marker's text as it was sent, before any renaming."""


@dataclass(frozen=True)
class Spelling:
    """A speller's state; sent after each flash that counts."""

    selection: Selection
    probabilities: dict[str, float]
    """By symbol. What they leave of 1 is the probability that none is attended."""
    repetitions: float
    ended: bool
    symbol: str | None
    """What the selection typed, if it has ended and typed anything."""
    copied: str
    text: str
    """Of copy-spelling, and of free spelling."""
    n_cued: int
    n_right: int
    characters_per_minute: float | None
    """Of the text that this selection belongs to, after deletions and with all pauses."""
    calibrated: bool
    has_prior: bool
    """Whether a character model bears on this selection."""


@dataclass(frozen=True)
class Status:
    """The state of the recording; sent a few times a second."""

    state: State
    seconds: float = 0.0
    trials_done: int = 0
    trials_total: int | None = None
    seconds_left: float | None = None
    disk_free: int = 0
    """Bytes."""
    lost_samples: int = 0
    dropped_frames: int = 0
    hit_rate: float | None = None
    presenter: Literal["none", "running", "done", "dead"] = "none"
    trainer: Literal["none", "running", "dead"] = "none"
    activity: Activity | None = None
    """None without a presenter, and before it begins."""
    spelled: str = ""
    """The text on the participant's screen."""

    @property
    def is_running(self) -> bool:
        """Whether the recording has begun, and has not been stopped."""
        return self.state in ("recording", "paused", "no signal")

    @property
    def is_over(self) -> bool:
        """Whether the recording has been stopped. Its files may not be finished yet."""
        return self.state in ("stopping", "finished")


@dataclass(frozen=True)
class Notice:
    """Something for the experimenter to read. An alarm needs action now."""

    level: Literal["info", "warning", "alarm"]
    text: str
    fault: Literal["", "signal", "presenter", "trainer"] = ""
    """The fault that it tells of, which is over when `Status` says so."""


@dataclass(frozen=True)
class Finished:
    """Everything is on disk. Always the last event."""

    study: Path
    file: Path | None
    """None if the recording never began."""
    kind: SignalKind = "real"
    seconds: float = 0.0
    n_markers: int = 0
    kept: int = 0
    rejected: int = 0
    lost_samples: int = 0
    dropped_frames: int = 0
    hit_rate: float | None = None
    scores: dict[str, Score] = field(default_factory=dict)
    """By phase."""
    model: Path | None = None
    predictions: Path | None = None
    error: str | None = None
    """Why it ended early, if it did."""
    warnings: tuple[str, ...] = ()
    """What bears on its averages: their reference, their filter, and the loss of most trials."""
    spelling: Spelling | None = None
    """A speller's last state."""


LiveEvent = (
    Started
    | Samples
    | Spectrum
    | Averaged
    | BadsChanged
    | Remapped
    | Reaveraged
    | Predicted
    | Scored
    | Retrained
    | Decided
    | Spelling
    | Status
    | Notice
    | Finished
)
