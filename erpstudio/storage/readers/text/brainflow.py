"""BrainFlow's text files, which have no header: the board is told by the number of columns and by the rate."""

from typing import Any

import numpy as np

from erpstudio.acquisition.boards.catalogue import board_rows, brainflow_boards, load_brainflow
from erpstudio.errors import UserError, listing
from erpstudio.storage.readers.gaps import measure_period
from erpstudio.storage.readers.text.layouts import ColumnLayout
from erpstudio.storage.readers.text.table import NumberTable

_UNIX_TIMES = (1.3e9, 4e9)  # Unix times from 2011 to 2096, by which the column of timestamps is known
# These are judgements.
_ROUGH_TOLERANCE, _FINE_TOLERANCE = 0.1, 0.005  # of a board's rate; the second tells 250 Hz from 256
_MIN_FINE_SECONDS = 15.0  # a shorter file's rate is too uncertain for that


def _boards() -> dict[str, dict[str, Any]]:
    """Return BrainFlow's own description of each board that gives EEG."""
    describe = load_brainflow().BoardShim.get_board_descr
    return {board.name: describe(board.id) for board in brainflow_boards() if board.n_channels}


def _running_at(boards: dict[str, dict[str, Any]], period: float, tolerance: float) -> dict[str, dict[str, Any]]:
    return {name: one for name, one in boards.items() if abs(one["sampling_rate"] * period - 1) < tolerance}


def match_board(table: NumberTable) -> ColumnLayout | None:
    """Return the layout, or None if no column is BrainFlow's Unix time. Old files lack the last column, the markers."""
    width = table.n_columns
    for time in (width - 1, width - 2):
        if table.is_numeric(time):
            stamps = table.numbers([time])[0]
            stamps = stamps[np.isfinite(stamps)]
            if len(stamps) and _UNIX_TIMES[0] < np.median(stamps) < _UNIX_TIMES[1]:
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
    period = measure_period(stamps.clip(*_UNIX_TIMES), np.arange(len(stamps)))
    # Several boards can be set to another rate, so the rate only chooses among those that the columns allow.
    alike = _running_at(fitting, period, _ROUGH_TOLERANCE) or fitting
    if len(stamps) * period > _MIN_FINE_SECONDS:
        alike = _running_at(alike, period, _FINE_TOLERANCE) or alike
    if len({tuple(board["eeg_channels"]) for board in alike.values()}) > 1:
        raise UserError(
            f"{table.path} could be from any of {listing(alike)}, whose columns differ. "
            "Add a first line that names the columns, with 'timestamp' and the electrodes among them."
        )
    board = next(iter(alike.values()))
    # Channels are named as they are live, unless the boards that fit disagree.
    named = len({one.get("eeg_names") for one in alike.values()}) == 1
    rows = board_rows(board)
    channels = {
        column: ((named and rows[column].name) or f"Ch{number}", "eeg")
        for number, column in enumerate(board["eeg_channels"], 1)
    }
    channels |= {column: ("Trigger", "stim") for column, channel in rows.items() if channel.name == "Trigger"}
    marker_columns = [board["marker_channel"]] if board["marker_channel"] < width else []
    layout = ColumnLayout("BrainFlow", channels, time, board.get("package_num_channel"), marker_columns)
    layout.unit = rows[board["eeg_channels"][0]].scale or layout.unit
    if alike is not fitting:
        layout.likely_rates = tuple({float(one["sampling_rate"]) for one in alike.values()})
    return layout
