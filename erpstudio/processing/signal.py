"""A continuous signal, as sources deliver it and files hold it. Times are seconds; voltages are volts."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
ChannelType = Literal["eeg", "eog", "ecg", "emg", "stim", "misc"]
SignalKind = Literal["real", "simulated", "replay"]

# Judgements: a header that declares more is refused.
MAX_CHANNELS = 2048
MAX_SFREQ = 100_000.0  # Hz


@dataclass(frozen=True)
class Filtering:
    """What stored epochs or averages were filtered with."""

    l_freq: float | None
    h_freq: float | None
    description: str


@dataclass(frozen=True)
class SignalInfo:
    """What a signal's rows are. Only good ``eeg`` channels reach a model; ``stim`` and ``misc`` have no unit."""

    ch_names: tuple[str, ...]
    ch_types: tuple[ChannelType, ...]
    sfreq: float
    bads: tuple[str, ...] = ()
    line_freq: float | None = None
    marker_lag: float = 0.0
    """The measured delay from a marker to its stimulus. Epochs are cut this much later."""
    kind: SignalKind = "real"
    device: str = ""
    reference: str = ""
    filtering: Filtering | None = None

    def with_eeg_only(self, ch_names: tuple[str, ...]) -> Self:
        """Return the description of some good EEG channels derived from these."""
        types: list[ChannelType] = ["eeg"] * len(ch_names)
        return replace(self, ch_names=ch_names, ch_types=tuple(types), bads=())

    def without_bads(self, names: Collection[str]) -> Self:
        """Return the description with some channels no longer bad, as they are once interpolated."""
        return replace(self, bads=tuple(name for name in self.bads if name not in names))

    def rows(self, names: Iterable[str]) -> list[int]:
        """Return the rows of some channels, by their exact names."""
        return [self.ch_names.index(name) for name in names]

    def names_of(self, *types: ChannelType) -> tuple[str, ...]:
        """Return the channels of some types, bad ones included."""
        return tuple(name for name, kind in zip(self.ch_names, self.ch_types, strict=True) if kind in types)

    @property
    def eeg_names(self) -> tuple[str, ...]:
        """The EEG channels, bad ones included."""
        return self.names_of("eeg")

    @property
    def good_names(self) -> tuple[str, ...]:
        """The EEG channels not marked bad."""
        return tuple(name for name in self.eeg_names if name not in self.bads)


@dataclass(frozen=True)
class Event:
    """A marker, placed on the sample nearest to it. Sample 0 is the signal's first."""

    sample: int
    label: str
    n_samples: int = 0
    """The length of a span, such as a gap."""
    details: Mapping[str, Any] = field(default_factory=dict)
    timestamp: float | None = None
    """As its sender stamped it."""


@dataclass(frozen=True)
class Block:
    """The next samples of a stream, perhaps none, on an even grid with no hole.

    Lost samples are filled in, and announced by a gap event in the block that holds the first of them.
    Any other event may point at an earlier block, but never past the end of this one.
    """

    first_sample: int
    data: Array
    """float32, (n_channels, n_samples)."""
    events: tuple[Event, ...] = ()
    timestamps: Array | None = None
    """float64, (n_samples,), as the device stamped them; NaN where samples were filled in."""

    @property
    def stop(self) -> int:
        """The index of the first sample of the next block."""
        return self.first_sample + self.data.shape[1]


@dataclass(frozen=True)
class Recording:
    """A continuous signal in a file, read in pieces."""

    path: Path
    info: SignalInfo
    n_samples: int
    events: tuple[Event, ...]
    """In order of time."""
    read: Callable[[int, int], Array]
    """Return samples `start` to `stop`, as (n_channels, n_samples)."""
    warnings: tuple[str, ...] = ()
    to_volts: Mapping[str, float] = field(default_factory=dict)
    """For the ``misc`` channels that the file holds as voltages: the volts in one of their numbers."""

    def transformed(self, info: SignalInfo, transform: Callable[[Array], Array]) -> Self:
        """Return a recording whose samples pass through `transform` as they are read."""
        return replace(self, info=info, read=lambda start, stop: transform(self.read(start, stop)))

    def blocks(self, size: int) -> Iterator[Block]:
        """Deliver the file as a stream would."""
        samples = np.array([event.sample for event in self.events])
        for start in range(0, self.n_samples, size):
            stop = min(start + size, self.n_samples)
            first, last = np.searchsorted(samples, [start, stop])
            yield Block(start, np.asarray(self.read(start, stop), dtype=np.float32), self.events[first:last])


@dataclass(frozen=True)
class StoredEpochs:
    """Epochs or averages that another program has already filtered and cut."""

    path: Path
    info: SignalInfo
    data: Array
    """(n_epochs, n_channels, n_times)."""
    tmin: float
    labels: tuple[str, ...]
    averaged: bool
    n_averaged: tuple[int, ...]
    """The trials in each; 1 for a single trial, or where the file does not say."""
    onsets: tuple[float, ...] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def counts_trials(self) -> bool:
        """False for averages that do not say how many trials they hold."""
        return not (self.averaged and set(self.n_averaged) == {1})

    def transformed(self, info: SignalInfo, transform: Callable[[Array], Array]) -> Self:
        """Return the epochs after `transform`."""
        return replace(self, info=info, data=transform(self.data))
