"""What a reader finds in a file, before the checks and overrides that all formats share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mode
from typing import Any, Self

from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.quality import channel_type
from erpstudio.processing.signal import MAX_CHANNELS, MAX_SFREQ, Array, Event

VOLTAGES = ("eeg", "eog", "ecg", "emg")
# These limits are judgements.
MIN_SFREQ = 1.0  # Hz; a slower file is refused
MIN_EEG_SFREQ = 50.0  # Hz; a lower rate is more likely a misread column of times, or a stream of something else
MAX_EVENTS = 1_000_000  # markers in a file, which bounds the memory and the wait

NO_TIME_ZERO = "No marker gives the segments' time zero, so it is taken to be their first sample."
Reader = Callable[[int, int, Sequence[int] | None], Array]
"""Returns samples `start` to `stop` of some rows, or of all, as (n_rows, n_samples)."""


@dataclass(frozen=True)
class Annotation:
    """A marker with a time rather than a sample."""

    time: float
    label: str
    duration: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)
    source: int = 0
    """Which of the file's marker streams it came from."""


@dataclass(frozen=True)
class Epoching:
    """Says that a file's samples are epochs of one length, end to end."""

    tmin: float
    labels: tuple[str, ...]
    averaged: bool
    n_averaged: tuple[int, ...] = ()
    """The trials in each; empty for single trials, or where the file does not say."""
    onsets: tuple[float, ...] | None = None
    flagged: tuple[int, ...] = ()
    """The epochs that the file marks as artefacts."""


@dataclass
class ParsedFile:
    """A file's contents in its own terms."""

    path: Path
    format: str
    """For people."""
    ch_names: list[str]
    ch_types: list[str]
    """In the file's own words; empty where it has none."""
    sfreq: float
    n_samples: int
    read: Reader
    unit: float | None
    """The volts in one unit of the file's EEG; None if the file does not say."""
    multipliers: Sequence[float] = ()
    """What `read` has already multiplied each row's numbers by; empty if it gives them as they are."""
    units: Mapping[int, float] = field(default_factory=dict)
    """By row: the volts in its own unit, where that may differ from `unit`."""
    retyped: dict[int, str] = field(default_factory=dict)
    """By row: types that a sidecar or the maker's conventions give, over `ch_types`."""
    likely_rates: tuple[float, ...] = ()
    """The device's, where `sfreq` is 0 because the file states none."""
    events: list[Event] = field(default_factory=list)
    """By row of the file."""
    marker_columns: dict[str, Array] = field(default_factory=dict)
    """By name: columns of codes, which are read as trigger channels are, but are not kept as channels."""
    annotations: list[Annotation] = field(default_factory=list)
    """On the clock of `stamps`, if there are any."""
    external_annotations: list[Annotation] = field(default_factory=list)
    """From a separate file, and so timed from the first sample."""
    stamps: Array | None = None
    """Each sample's time in seconds, where the file has that."""
    counter: Array | None = None
    """The device's packet counter."""
    paused: Mapping[int, int] = field(default_factory=dict)
    """By row: the samples that the file itself says went unrecorded before it."""
    first_sample: int = 0
    """What a separate file of MNE events counts from."""
    epoching: Epoching | None = None
    bads: list[str] = field(default_factory=list)
    info_fields: dict[str, Any] = field(default_factory=dict)
    """Further fields of `SignalInfo`."""
    native: bool = False
    """Whether ERP Studio recorded it, so that its channel types need no second guess."""
    use_triggers: bool = True
    """Whether markers are still to be looked for in trigger channels."""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def from_array(
        cls, path: Path, format: str, ch_names: list[str], sfreq: float, data: Array, unit: float | None
    ) -> Self:
        """Wrap (n_channels, n_samples) in memory. The channels have no types yet."""
        return cls(path, format, ch_names, [""] * len(ch_names), sfreq, data.shape[1], array_reader(data), unit)

    def multiplier(self, row: int) -> float:
        """Return what `read` has multiplied one row's numbers by."""
        return self.multipliers[row] if self.multipliers else 1.0

    def is_voltage(self, row: int) -> bool:
        """Tell whether the file gives a row a unit of voltage, or holds it as it does the EEG."""
        return self.ch_types[row] not in ("misc", "stim") or row in self.units

    def to_usual_unit(self, row: int) -> float:
        """Return what turns a row of voltages, as `read` gives it, into numbers in the file's `unit`."""
        return (self.units.get(row, self.unit) / self.unit if self.unit else 1.0) / self.multiplier(row)

    def state_units(self, units: Sequence[float | None]) -> None:
        """Take each row's unit, or None where it states no voltage. The usual one among the EEG becomes `unit`."""
        self.units = {row: unit for row, unit in enumerate(units) if unit}
        eeg = [row for row, name in enumerate(self.ch_names) if channel_type(name, self.ch_types[row]) == "eeg"]
        placed = [row for row in eeg if electrode(self.ch_names[row])]
        self.unit = mode([units[row] for row in placed or eeg or self.units] or [None])


def array_reader(data: Array) -> Reader:
    """Read from (n_channels, n_samples) in memory."""
    return lambda start, stop, rows: data[:, start:stop] if rows is None else data[list(rows), start:stop]


def joined_epochs(data: Array) -> Array:
    """Put (n_epochs, n_channels, n_times) end to end, as a file's rows are."""
    return data.transpose(1, 0, 2).reshape(data.shape[1], -1)


class OverLimit(UserError):
    """A file that is larger in some way than any that a lab brings."""


def check_channel_count(path: Path, n_channels: int) -> None:
    """Refuse too many channels. Readers ask as soon as a header tells."""
    if n_channels > MAX_CHANNELS:
        raise OverLimit(f"{path} has {n_channels} channels, and the limit is {MAX_CHANNELS}. Export fewer.")


def check_marker_count(path: Path, n_markers: int) -> None:
    """Refuse too many markers. Readers ask before they make them."""
    if n_markers > MAX_EVENTS:
        raise OverLimit(f"{path} has more than the {MAX_EVENTS:,} markers that a file may have. Export fewer.")


def check_limits(path: Path, n_channels: int, sfreq: float) -> None:
    """Refuse what no lab brings, before any work is done on it."""
    check_channel_count(path, n_channels)
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise UserError(
            f"{path} has a rate of {sfreq:g} Hz, and the limits are {MIN_SFREQ:g} and {MAX_SFREQ:,.0f} Hz. "
            "If that is not its true rate, give it with `rate`."
        )


@contextmanager
def reading_as(path: Path, format_name: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into one message. They raise every kind there is."""
    try:
        yield
    except UserError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160].rstrip(".") or type(error).__name__
        raise UserError(
            f"{path} cannot be read as {format_name} ({cause}). It is damaged, incomplete or of another format: "
            "copy or export it again, with all the files that belong to it."
        ) from error
