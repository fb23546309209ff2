"""Measuring impedances in a board's own mode for that. It sends no EEG meanwhile, and must not be in use."""

import time
from collections.abc import Mapping
from contextlib import closing

import numpy as np

from erpstudio.acquisition.boards.catalogue import find_board
from erpstudio.acquisition.boards.session import BoardSession
from erpstudio.errors import UserError

_MEASURING_SECONDS = 5.0  # seconds, as in BrainFlow's examples
_RESULT_WAIT = 0.5  # seconds for the samples that carry a BrainBit's result; a judgement


def has_impedance_mode(source: str) -> bool:
    """Tell whether `measure_impedances` works for a source."""
    kind, _, name = source.partition(":")
    return kind == "brainflow" and find_board(name).family.impedance is not None


def measure_impedances(text: str, options: Mapping[str, str]) -> dict[int, float]:
    """Return ohms by the board's channel, from 0. A channel for which it gave none is left out."""
    session = BoardSession(text, options)
    if not (mode := session.board.family.impedance):
        raise UserError(f"BrainFlow cannot measure the impedances of the {session.board.name} board.")
    with session.explaining():
        session.open(*mode.before)
    with closing(session):
        for command in mode.during:
            session.send(command)
        time.sleep(_MEASURING_SECONDS)
        for command in mode.after:
            session.send(command)
        time.sleep(_RESULT_WAIT)
        data = session.take()
    rows = session.facts["resistance_channels"][: len(session.facts["eeg_channels"])]
    readings = [] if data is None else [row[np.isfinite(row) & (row > 0)] for row in data[rows]]
    if not (ohms := {number: float(row[-1]) * mode.ohms for number, row in enumerate(readings) if len(row)}):
        raise UserError(
            f"The {session.board.name} board sent no impedances. Check its reference and ground electrodes."
        )
    return ohms
