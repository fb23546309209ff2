"""What the user knows of channels that a device or a file does not say, applied alike live and from a file."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, Protocol

from erpstudio.processing.channels.biosemi import cap_renaming
from erpstudio.processing.channels.montage import electrode, find_channel
from erpstudio.processing.quality import channel_type
from erpstudio.processing.signal import ChannelType

Unit = Literal["V", "mV", "uV", "nV"]


class ChannelOverrides(Protocol):
    """The part that a source's settings and a file's options have in common."""

    @property
    def cap(self) -> str | None:
        """One of `BIOSEMI_CAPS`, which names the sockets that `rename` does not."""

    @property
    def rename(self) -> Mapping[str, str]:
        """From a channel's own name to a new one. One that gets an electrode's name is EEG."""

    @property
    def ch_types(self) -> Mapping[str, ChannelType]:
        """By new or old name."""

    @property
    def bads(self) -> Sequence[str]:
        """By new or old name."""

    @property
    def in_use(self) -> Sequence[str]:
        """What a model, a reference or a choice of electrodes names. See `rows_in_use`."""


def distinct_names(given: Sequence[str]) -> list[str]:
    """Number the channels that repeat a name, as in ``Cz (2)``."""
    names: dict[str, None] = {}
    for name in given:
        unique, count = name, 1
        while unique in names or (count > 1 and unique in given):
            count += 1
            unique = f"{name} ({count})"
        names[unique] = None
    return list(names)


def rows_named(name: str, *namings: Sequence[str]) -> list[int]:
    """Return the rows that the user means: by name in any case, else by electrode, else by number from 1.

    Of several `namings` of the same channels, the first that has the name decides.
    """
    for key in (str.strip, lambda text: text.strip().casefold()):
        for names in namings:
            if rows := [row for row, other in enumerate(names) if key(other) == key(name)]:
                return rows
    for names in namings:
        if (row := find_channel(name, names)) is not None:
            return [row]
    if any(other.isdecimal() for other in namings[-1]):  # then a number is a name, and not a position
        return []
    return [row for row in range(len(namings[0])) if name == str(row + 1)]


def rows_in_use(in_use: Sequence[str], ch_names: Sequence[str]) -> list[int]:
    """Return the spare inputs, such as EXG1, that are EEG because they are used as electrodes, unless given a type.

    A channel with an electrode's name is never guessed to be anything else, so its type is somebody's word, and stands.
    """
    rows = (find_channel(name, ch_names) for name in in_use if not electrode(name))
    return [row for row in rows if row is not None]


def apply_overrides(
    own_names: Sequence[str],
    own_types: Sequence[ChannelType],
    overrides: ChannelOverrides,
    on_unknown: Callable[[str, str], None],
) -> tuple[list[str], list[ChannelType], list[int]]:
    """Return the names, which may repeat, the types, and the rows that are marked bad.

    `on_unknown` gets the setting (rename, types or bads) and the name, wherever no channel has that name.
    """

    def rows(setting: str, name: str, *namings: Sequence[str]) -> list[int]:
        if not (found := rows_named(name, *namings)):
            on_unknown(setting, name)
        return found

    names, types = list(own_names), list(own_types)
    by_cap = cap_renaming(overrides.cap, own_names) if overrides.cap else {}
    for old, new in {**by_cap, **overrides.rename}.items():
        for row in rows("rename", old, own_names):
            names[row] = " ".join(new.split()) or names[row]
            types[row] = "eeg" if electrode(new) else channel_type(new, types[row])
    namings = (names, distinct_names(names), own_names)
    for row in rows_in_use(overrides.in_use, namings[1]):
        types[row] = "eeg"
    for name, kind in overrides.ch_types.items():
        for row in rows("types", name, *namings):
            types[row] = kind
    return names, types, [row for name in overrides.bads for row in rows("bads", name, *namings)]
