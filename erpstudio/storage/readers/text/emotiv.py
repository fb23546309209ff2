"""Emotiv's columns, which are the same in its EDF and CSV files but for their spelling."""

import re
from collections.abc import Sequence

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import electrode
from erpstudio.storage.readers.parsed import ParsedFile
from erpstudio.storage.readers.pauses import interpolated_spans

_MARKERS = ("marker", "markervalueint", "markerhardware")


def _key(name: str) -> str:
    return re.sub(r"^eeg\.|[_\s]", "", name.casefold())


def has_columns(names: Sequence[str]) -> bool:
    """Tell whether these are an Emotiv file's columns."""
    keys = set(map(_key, names))
    dotted = any(re.match(r"(eeg|mot|pow)\.", name.casefold()) for name in names)
    return dotted or {"counter", "interpolated"} <= keys or "countermems" in keys


def column_type(name: str) -> str | None:
    """Return what a column is. None is for band powers, contact quality, motion and the like."""
    if _key(name) in _MARKERS:
        return "stim"
    if _key(name) in ("counter", "interpolated"):
        return "misc"
    socket = re.fullmatch(r"(?i)eeg\.[lr][a-q]", name)  # of a Flex, where no electrode was assigned to it
    return "eeg" if electrode(name) or socket else None


def adapt(parsed: ParsedFile) -> None:
    """Type the channels, take the counter, and mark what Emotiv's software made up for lost packets."""
    parsed.format, parsed.info_fields["device"] = f"Emotiv {parsed.format}", "Emotiv"
    parsed.retyped = {row: column_type(name) or "misc" for row, name in enumerate(parsed.ch_names)}
    if "eeg" not in parsed.retyped.values():
        raise UserError(
            f"{parsed.path} holds motion data or other measures only, and no EEG. Emotiv exports the EEG of the same "
            "recording to a file of its own: name that one."
        )
    keys = [_key(name) for name in parsed.ch_names]
    parsed.ch_names = [re.sub(r"(?i)^eeg\.", "", name) for name in parsed.ch_names]

    def column(key: str) -> np.ndarray:
        row = keys.index(key)
        return np.nan_to_num(parsed.read(0, parsed.n_samples, [row])[0] / parsed.multiplier(row)).round()

    if "counter" in keys and parsed.counter is None:
        parsed.counter = column("counter")
    if "interpolated" in keys:
        parsed.events += interpolated_spans(column("interpolated") > 0)
