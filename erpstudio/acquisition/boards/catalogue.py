"""BrainFlow's boards: their names, what each needs to be told, and what its rows are."""

import re
import warnings
from dataclasses import dataclass, field
from functools import cache
from types import ModuleType
from typing import Any

from erpstudio.acquisition.amplifier import Channel
from erpstudio.acquisition.devices.boards import BoardFamily, find_family
from erpstudio.errors import UserError, listing

_INPUTS = (
    # The first pattern that matches a board's name gives the inputs that it needs, and those that it can use.
    (r"synthetic|ant_neuro", (), ()),
    (r"playback", ("file", "master_board"), ()),
    (r"streaming", ("ip_address", "ip_port", "master_board"), ()),
    (r"wifi", ("ip_port",), ("ip_address", "timeout")),
    (r"bled|^ganglion$", ("serial_port",), ("mac_address", "serial_number", "timeout")),
    (r"cyton|freeeeg|knight|ironbci|shimmer", ("serial_port",), ()),
    (r"pieeg", (), ("serial_port",)),
    (r"galea", (), ("ip_address", "timeout")),
    (r"biolistener", (), ("ip_address", "ip_port", "timeout")),
    (r"notion|crown", (), ("serial_number", "ip_port")),
    (r"^brainbit$|callibri|unicorn", (), ("serial_number", "timeout")),
    (r"enophone", ("mac_address",), ()),
    (r"explore", (), ("mac_address",)),
    (r"", (), ("mac_address", "serial_number", "timeout")),
)
_OTHER_ROWS = (
    ("eog", "EOG", "eog"),
    ("ecg", "ECG", "ecg"),
    ("emg", "EMG", "emg"),
    ("accel", "Accel", "misc"),
    ("gyro", "Gyro", "misc"),
    ("analog", "Analog", "misc"),
    ("other", "Other", "misc"),
)


@dataclass(frozen=True)
class Board:
    """A board with EEG channels, or one that stands in for such a board."""

    name: str
    id: int
    n_channels: int
    """Of EEG; zero, like the rate, where that depends on ``master_board``."""
    sfreq: float
    required: tuple[str, ...]
    """The `board_options` that it needs."""
    optional: tuple[str, ...]
    family: BoardFamily = field(compare=False)

    @property
    def source(self) -> str:
        """The text that chooses it."""
        return f"brainflow:{self.name}"


@cache
def load_brainflow() -> ModuleType:
    """Return BrainFlow's board module, with its own logging off."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*pkg_resources")  # BrainFlow imports it, and it warns of itself
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    return board_shim


@cache
def brainflow_boards() -> tuple[Board, ...]:
    """Return the boards of the installed BrainFlow that record EEG, by name."""
    brainflow, boards = load_brainflow(), []
    for member in brainflow.BoardIds:
        if member is brainflow.BoardIds.NO_BOARD:
            continue
        name, facts = member.name.lower().replace("_board", ""), brainflow.BoardShim.get_board_descr(member.value)
        required, optional = next(inputs for pattern, *inputs in _INPUTS if re.search(pattern, name))
        if facts.get("eeg_channels") or "master_board" in required:
            size, sfreq = len(facts.get("eeg_channels", ())), float(facts.get("sampling_rate", 0))
            family = find_family(facts["name"])
            boards.append(Board(name, member.value, size, sfreq, tuple(required), tuple(optional), family))
    return tuple(sorted(boards, key=lambda board: board.name))


def find_board(text: str) -> Board:
    """Return the board with a name or number, such as ``cyton-daisy``, ``CYTON_DAISY_BOARD`` or ``2``."""

    def plain(name: str) -> str:
        return re.sub(r"board|[\W_]", "", name.lower())

    for board in brainflow_boards():
        if text.strip() == str(board.id) or plain(text) in (plain(board.name), plain(board.name).removesuffix("file")):
            return board
    names = listing((board.name for board in brainflow_boards()), 100)
    raise UserError(f"BrainFlow has no EEG board called {text}. Choose one of {names}.")


def board_rows(facts: dict[str, Any]) -> dict[int, Channel]:
    """Return the rows of a board's data that are recorded. Boards list their EEG rows as EMG, ECG and EOG too."""
    names, family = facts.get("eeg_names", "").split(","), find_family(facts["name"])
    unit = "V" if family.scale == 1 else "uV"
    rows = {
        row: Channel(names[place] if place < len(names) else "", "eeg", unit, family.scale)
        for place, row in enumerate(facts["eeg_channels"])
    }
    for key, name, kind in _OTHER_ROWS:
        for place, row in enumerate(row for row in list(facts.get(f"{key}_channels", ())) if row not in rows):
            rows[row] = Channel(f"{name} {place + 1}", kind, unit, family.scale)
    if family.has_trigger:
        rows[facts["other_channels"][0]] = Channel("Trigger", "stim")
    rows[facts["package_num_channel"]] = Channel("Counter", "counter")
    rows[facts["marker_channel"]] = Channel("Marker", "stim")
    return rows
