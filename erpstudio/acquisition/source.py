"""The one interface to amplifiers, replays and the simulated participant."""

from abc import ABC, abstractmethod
from typing import Literal

from pydantic import Field

from erpstudio.processing.channels.overrides import Unit
from erpstudio.processing.signal import Block, ChannelType, SignalInfo
from erpstudio.protocol.strict import Strict

REPLAY_PREFIX = "replay:"


class Simulation(Strict):
    """The simulated participant."""

    ch_names: tuple[str, ...] | None = Field(default=None, min_length=1, max_length=128)
    """Left out, a 32-electrode cap."""
    sfreq: float = Field(default=256.0, ge=64, le=8192)
    effect: float = Field(default=1.0, ge=0)
    """Scales everything that tells the classes apart. At zero nothing does."""
    seed: int = 0
    """One seed is one participant."""
    photodiode_lag: float | None = None
    """Adds a light sensor's channel that follows the markers this many seconds late."""


class SourceSettings(Strict):
    """Where EEG and markers come from, and what the user knows that the device does not say."""

    source: str
    """``lsl:NAME``, ``brainflow:BOARD``, ``replay:FILE`` or ``simulated``."""
    markers: tuple[str, ...] = ()
    """Each ``lsl:NAME`` or ``channel:NAME``."""
    network: bool = False
    """Search the lab's network for LSL streams, and not only this machine."""
    board_options: dict[str, str] = Field(default_factory=dict)
    """BrainFlow's input parameters, such as ``serial_port``, and the board's settings, such as ``rate``."""
    cap: str | None = None
    """One of `BIOSEMI_CAPS`, which names the sockets that `rename` does not."""
    rename: dict[str, str] = Field(default_factory=dict)
    """With `ch_types`, `bads` and `in_use`, the `ChannelOverrides`."""
    ch_types: dict[str, ChannelType] = Field(default_factory=dict)
    bads: tuple[str, ...] = ()
    in_use: tuple[str, ...] = ()
    unit: Unit | None = None
    """Left out, the device's word is checked against the amplitude."""
    reference: str = ""
    line_freq: Literal[50, 60] | None = None
    marker_lag: float = Field(default=0.0, ge=-1, le=1)
    speed: float = Field(default=1.0, gt=0)
    """Of a replay, relative to real time."""
    simulation: Simulation = Field(default_factory=Simulation)

    @property
    def is_replay(self) -> bool:
        """Whether the EEG comes from files, and so can wait for whatever is slow."""
        return self.source.startswith(REPLAY_PREFIX)


class Source(ABC):
    """An open stream of EEG with its markers. One thread reads it."""

    info: SignalInfo

    own_info: SignalInfo
    """The same channels as the device names and types them, before the user's settings."""

    finished: bool = False
    """Whether no more samples will ever come, as at the end of a replay."""

    lost_samples: int = 0
    """How many have been filled in so far."""

    @abstractmethod
    def read(self, timeout: float) -> Block | None:
        """Return what has arrived, or None if nothing does within `timeout` seconds.

        A device that drops out is not an error: this returns None until it is back, and then reports the gap.
        """

    @abstractmethod
    def drain(self) -> Block | None:
        """Return, without waiting, everything that has arrived and is still held back. Called once, last."""

    @abstractmethod
    def close(self) -> None:
        """Release the device."""

    def take_warnings(self) -> list[str]:
        """Return, once each, what the user should know of this stream."""
        return []

    def impedances(self) -> dict[str, float]:
        """Return the latest impedances in ohms by electrode, where the device gives them."""
        return {}
