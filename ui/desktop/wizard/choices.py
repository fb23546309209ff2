"""The wizard's answers that are remembered for the next recording. Nothing about a participant is among them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, Field

from erpstudio.processing.signal import ChannelType
from erpstudio.protocol.presenter.options import PresenterOptions

SourceName = Literal["lsl", "brainflow", "replay", "simulated"]


@dataclass(frozen=True)
class SourceKind:
    """One kind of source that the Amplifier page offers. Its fields are in `source_panels.py`."""

    title: str
    source: Callable[["Choices"], str]
    """Returns the source as the library spells it; empty until one is chosen."""
    prompt: str = ""
    """What to do while none is chosen."""
    has_person: bool = True
    """Whether a human being is wired up."""


SOURCE_KINDS: dict[SourceName, SourceKind] = {
    "lsl": SourceKind("An LSL stream", lambda choices: choices.stream, "Choose a stream."),
    "brainflow": SourceKind("A BrainFlow board", lambda choices: choices.board, "Choose a board."),
    "replay": SourceKind(
        "Replay a recording",
        lambda choices: choices.replay and f"replay:{choices.replay}",
        "Choose a recording to replay.",
        has_person=False,
    ),
    "simulated": SourceKind("Simulate a participant", lambda choices: "simulated", has_person=False),
}


class Device(BaseModel):
    """What the lab knows of one amplifier."""

    names: dict[str, str] = Field(default_factory=dict)
    """Electrodes, by the device's own channel names."""
    types: dict[str, ChannelType] = Field(default_factory=dict)
    """By the device's own channel names."""
    unit: Literal["V", "mV", "uV", "nV"] | None = None
    reference: str = ""
    board_options: dict[str, str] = Field(default_factory=dict)
    markers: str | None = None
    """Another program's marker stream, or a trigger channel. Empty for none; None until that has been asked."""


class Edits(BaseModel):
    """What was changed in one protocol."""

    folders: dict[str, str] = Field(default_factory=dict)
    items: dict[str, int | None] = Field(default_factory=dict)
    match: tuple[str, ...] | None = None
    tree: dict[str, tuple[str, ...]] | None = None
    trials: int | None = None
    presented_elsewhere: bool = False
    classes: dict[str, dict[str, Any]] | None = None
    """In place of the protocol's, once any has been added, removed, renamed or given another key."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """By their paths in the protocol, such as ``presentation.duration``."""
    markers: dict[str, str] | None = None
    """Each of another program's markers that is a trial, with its class."""
    events: str = ""
    """The same as text, as format 1 has it. `markers` takes its place."""
    task: str = ""
    method: str | None = None
    options: str = ""
    commands: dict[str, str] = Field(default_factory=dict)


class Choices(BaseModel):
    """The last set-up. Each amplifier and each protocol keeps its own, so that trying another loses nothing."""

    study: str = "my-study"
    kind: SourceName = "lsl"
    stream: str = ""
    network: bool = False
    board: str = ""
    replay: str = ""
    speed: float = Field(default=1.0, gt=0, allow_inf_nan=False)
    simulated_cap: str = "10-10 (32)"
    effect: float = Field(default=1.0, ge=0, allow_inf_nan=False)
    line_freq: Literal[50, 60] | None = None
    """Left out, what is detected."""
    devices: dict[str, Device] = Field(default_factory=dict)
    protocol: str = "oddball"
    """A preset's name, or a file."""
    edits: dict[str, Edits] = Field(default_factory=dict)
    presenter: PresenterOptions = Field(default_factory=PresenterOptions)
    mode: Literal["learn", "model", "earlier", "own", "off"] = "learn"
    model: str = ""
    electrodes: str = ""
    confidence: float = Field(default=0.95, gt=0.5, lt=1)
    lsl_output: bool = True
    tcp_output: bool = False
    tcp_port: int = Field(default=5577, ge=1, le=65535)
    tcp_network: bool = False

    @property
    def source(self) -> str:
        """The source as the library spells it; empty until one is chosen."""
        return SOURCE_KINDS[self.kind].source(self)

    @property
    def device(self) -> Device:
        """The chosen amplifier's own settings."""
        return self.devices.setdefault(self.source, Device())

    @property
    def edit(self) -> Edits:
        """The chosen protocol's changes."""
        return self.edits.setdefault(self.protocol, Edits())
