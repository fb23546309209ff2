"""BrainFlow's text files, which have no header: the board is told by the number of columns and by the rate."""

from typing import Any

import numpy as np

from erpstudio.errors import UserError, listing
from erpstudio.storage.formats.gaps import measure_period
from erpstudio.storage.formats.layouts import Layout
from erpstudio.storage.formats.table import Table

_UNIX_YEARS = (1.3e9, 4e9)


def _boards() -> dict[str, dict[str, Any]]:
    """Return BrainFlow's own description of each board that gives EEG."""
    from brainflow.board_shim import BoardIds, BoardShim
    from brainflow.exit_codes import BrainFlowError

    BoardShim.disable_board_logger()
    boards = {}
    for board in BoardIds:
        try:
            boards[board.name] = BoardShim.get_board_descr(board.value)
        except BrainFlowError:
            continue
    return {name: board for name, board in boards.items() if board.get("eeg_channels")}


def match_board(table: Table) -> Layout | None:
    """Return the layout, or None if no column is BrainFlow's Unix time. Old files lack the last column, the markers."""
    width = table.n_columns
    for time in (width - 1, width - 2):
        if table.is_numeric(time):
            stamps = table.numbers([time])[0]
            stamps = stamps[np.isfinite(stamps)]
            if len(stamps) and _UNIX_YEARS[0] < np.median(stamps) < _UNIX_YEARS[1]:
                break
    else:
        return None
    fitting = {
        name: board
        for name, board in _boards().items()
        if board["timestamp_channel"] == time and width in (board["num_rows"], board["marker_channel"])
    }
    if not fitting:
        return None
    period = measure_period(stamps.clip(*_UNIX_YEARS), np.arange(len(stamps)))
    # Several boards can be set to another rate, so the rate only chooses among those that the columns allow.
    alike = {name: one for name, one in fitting.items() if abs(one["sampling_rate"] * period - 1) < 0.1} or fitting
    if len({tuple(board["eeg_channels"]) for board in alike.values()}) > 1:
        raise UserError(
            f"{table.path} could be from any of {listing(alike)}, whose columns differ. "
            "Add a first line that names the columns, with 'timestamp' and the electrodes among them."
        )
    board = next(iter(alike.values()))
    # Names count only on a headset. A Cyton's electrodes are wherever the lab put them.
    spellings = {
        one.get("eeg_names", "") for one in alike.values() if one.get("name") != "Synthetic" or len(alike) == 1
    }
    wired = any(name.startswith(("CYTON", "PIEEG", "NTL")) for name in alike)
    names = spellings.pop().split(",") if len(spellings) == 1 and not wired else []
    if len(names) != len(board["eeg_channels"]):
        names = [f"Ch{number}" for number in range(1, len(board["eeg_channels"]) + 1)]
    channels = {column: (name, "eeg") for column, name in zip(board["eeg_channels"], names, strict=True)}
    marker_columns = [board["marker_channel"]] if board["marker_channel"] < width else []
    layout = Layout("BrainFlow", channels, time, board.get("package_num_channel"), marker_columns)
    if alike is not fitting:
        layout.likely_rates = tuple({float(one["sampling_rate"]) for one in alike.values()})
    return layout
