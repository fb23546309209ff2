"""FieldTrip's structures in a .mat file: continuous EEG, trials or averages.

MNE's readers need the original recording to tell which channels are EEG, and begin every average at time zero.
"""

from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from erpstudio.errors import UserError, listing
from erpstudio.processing.quality import unit_scale
from erpstudio.processing.signal import Array, Event
from erpstudio.processing.triggers import code_label
from erpstudio.storage.readers.matlab.channel_count import refuse_if_too_wide
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import Epoching, OverLimit, ParsedFile, reading_as
from erpstudio.storage.readers.text.erp_tables import MAX_AVERAGE_SECONDS, participant_and_class

Structure = dict[str, Any]
_FORMAT = "FieldTrip"


def _load(path: Path) -> tuple[dict[str, Structure], Structure]:
    """Return the structures of EEG over time by their variables' names, and all the variables."""
    refuse_if_too_wide(path)
    with reading_as(path, "MATLAB"):
        variables = read_mat(path, ignore_fields=["previous"])
    found = {
        name: one
        for name, one in variables.items()
        if isinstance(one, dict) and {"label", "time"} <= set(one) and {"avg", "trial"} & set(one)
    }
    return found, variables


def holds_eeg(path: Path) -> bool:
    """Tell a file of FieldTrip's from the other things that labs keep in MATLAB's format."""
    try:
        return bool(_load(path)[0])
    except UserError as error:
        return isinstance(error, OverLimit)


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read every structure in the file. Where there are several, their names are their classes."""
    found, variables = _load(path)
    if not found:
        raise UserError(
            f"{path} is a MATLAB file without a FieldTrip structure, which ERP Studio does not read; it holds "
            f"{listing(name for name in variables if not name.startswith('__'))}. Export the EEG as EEGLAB or EDF."
        )
    with reading_as(path, _FORMAT):
        first = next(iter(found.values()))
        names = _texts(first["label"])
        pieces = {name: _pieces(one, len(names)) for name, one in found.items() if _texts(one["label"]) == names}
        trials = [trial for own in pieces.values() for trial in own]
        times = trials[0][0]
        sfreq = float(np.ravel(first["fsample"])[0]) if "fsample" in first else round(1 / np.diff(times).mean(), 6)
        if len(pieces) < len(found) or len({"trial" in one for one in found.values()}) > 1:
            raise UserError(f"The structures in {path} differ in their channels or kind. Save them in separate files.")
        continuous = len(trials) == 1 and "trial" in first and (times[0] >= 0 or times[-1] > MAX_AVERAGE_SECONDS)
        data, tmin = (trials[0][1], 0.0) if continuous else _common_times(path, trials, sfreq)
        parsed = ParsedFile.from_array(path, _FORMAT, names, sfreq, data, None)
        _take_header(parsed, first.get("hdr"))
        if continuous:
            parsed.events = _events(first, variables)
            return parsed
        if data.shape[1] < sum(len(own) for own, _ in trials):
            parsed.warnings.append("The trials differ in length, so only the times that all of them have are read.")
        labels, counts = [], []
        for name, one in found.items():
            n_trials = len(pieces[name])
            labels += _classes(one, n_trials) or [name if len(found) > 1 else participant_and_class(path)[1]] * n_trials
            counts += [1 if "trial" in one else max(int(np.max(one.get("dof", 1))), 1)] * n_trials
        parsed.epoching = Epoching(tmin, tuple(labels), "trial" not in first, tuple(counts))
    return parsed


def _texts(cells: Any) -> list[str]:
    return [str(cell) for cell in np.ravel(cells)]


def _pieces(structure: Structure, n_channels: int) -> list[tuple[Array, Array]]:
    """Return the times and the (n_channels, n_times) of each trial, or of the average."""
    values, times = structure["trial" if "trial" in structure else "avg"], structure["time"]
    if isinstance(times, list) or np.ndim(times) > 1:
        return [(np.ravel(own), np.reshape(trial, (n_channels, -1))) for own, trial in zip(times, values, strict=True)]
    return [(times, trial) for trial in np.reshape(values, (-1, n_channels, len(times)))]


def _common_times(path: Path, trials: list[tuple[Array, Array]], sfreq: float) -> tuple[Array, float]:
    """Return the trials end to end, each cut to the times that all have, and the first of those."""
    tmin = max(float(times[0]) for times, _ in trials)
    cut = [values[:, round((tmin - times[0]) * sfreq) :] for times, values in trials]
    if (length := min(values.shape[1] for values in cut)) < 2:
        raise UserError(f"The trials in {path} have no times in common. Save them timed from their markers.")
    return np.hstack([values[:, :length] for values in cut]), tmin


def _take_header(parsed: ParsedFile, header: Any) -> None:
    """The header of the original recording has each channel's type and unit."""
    if isinstance(header, dict) and {"label", "chantype", "chanunit"} <= set(header):
        types, units = (
            dict(zip(_texts(header["label"]), _texts(header[key]), strict=False)) for key in ("chantype", "chanunit")
        )
        parsed.ch_types = [types.get(name, "") for name in parsed.ch_names]
        parsed.state_units([unit_scale(units.get(name)) for name in parsed.ch_names])


def _classes(structure: Structure, n_trials: int) -> list[str]:
    """By custom, the first column of `trialinfo` is the trial's code."""
    codes = structure.get("trialinfo")
    if "trial" not in structure or not isinstance(codes, np.ndarray) or not codes.size:
        return []
    return [code_label(code) for code in codes.reshape(n_trials, -1)[:, 0]]


def _events(structure: Structure, variables: Structure) -> list[Event]:
    """Return the events saved beside the data or in its `cfg`. They count the original recording's samples, from 1."""
    config = structure.get("cfg")
    events = variables.get("event", config.get("event") if isinstance(config, dict) else None)
    if not isinstance(events, dict):
        return []
    first = int(np.ravel(structure.get("sampleinfo", 1))[0])
    columns = (events[key] if isinstance(events[key], list) else [events[key]] for key in ("sample", "value", "type"))
    found = []
    for sample, value, kind in zip(*columns, strict=True):
        label = kind if not np.size(value) else value if isinstance(value, str) else code_label(value)
        found.append(Event(int(sample) - first, str(label)))
    return found
