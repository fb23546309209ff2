"""What a kind of device must provide. Timing, units, names and markers are then the same for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from erpstudio.acquisition.devices.profile import UNKNOWN, Profile
from erpstudio.processing.signal import Array, SignalKind

MAX_CLOCK_LAG = 30.0
"""Stamps more seconds than this from their arrival are not on the LSL clock. A judgement: less may be a slow link."""

Port = Literal["plain", "changes", "some changes", "status", "smeared"]
"""A trigger channel holds the code; each new code and otherwise -1; only some of those; BioSemi's status word; or that
word, filtered."""


@dataclass(frozen=True)
class Channel:
    """One channel as its device describes it; empty where it does not say."""

    name: str = ""
    kind: str = ""
    unit: str = ""
    scale: float | None = None
    """The volts in one of its numbers, where a profile knows. The amplitude then overrules nothing."""
    port: Port = "plain"


@dataclass(frozen=True)
class Description:
    """A device's own account of itself."""

    device: str
    sfreq: float
    channels: tuple[Channel, ...]
    kind: SignalKind = "real"
    reference: str = ""
    profile: Profile = UNKNOWN


@dataclass(frozen=True)
class Chunk:
    """Samples as they arrived."""

    data: Array
    """(n_channels, n_samples), in the device's units."""
    stamps: Array
    """As the device stamped them."""
    times: Array
    """The stamps on this computer's LSL clock, as far as the relation between the clocks is known."""
    arrival: float
    """On that clock."""
    reconnected: bool = False
    """Whether these are the first samples over a new connection."""


@dataclass(frozen=True)
class Marker:
    """A marker that has not been given a sample yet."""

    label: str
    details: Mapping[str, Any]
    stamp: float
    """As its sender stamped it."""
    time: float
    """On this computer's LSL clock."""
    lag: float = 0.0
    """How long after their stamps its stream's promptest markers have lately arrived."""
    own_clock: bool = False
    """Whether no stamp of its stream has ever been near its arrival."""


class Amplifier(ABC):
    """An open device. It reconnects by itself, without blocking `pull`."""

    description: Description
    warnings: list[str]
    """For the user; whoever passes one on removes it."""
    finished: bool = False
    clock_is_known: bool = True
    """False if stamps come from a clock whose offset from this computer's cannot be measured."""

    @abstractmethod
    def pull(self, timeout: float) -> Chunk | None:
        """Return what has arrived, waiting at most `timeout` seconds for a first sample."""

    @abstractmethod
    def close(self) -> None:
        """Release the device."""

    def impedances(self) -> dict[int, float]:
        """Return ohms by channel index, where the device gives them."""
        return {}
