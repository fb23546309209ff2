"""Turning MNE's objects into parsed files."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from erpstudio.processing.quality import unit_scale
from erpstudio.processing.signal import Array
from erpstudio.storage.evoked_file import info_fields
from erpstudio.storage.readers.parsed import (
    VOLTAGES,
    Annotation,
    Epoching,
    ParsedFile,
    Reader,
    array_reader,
    joined_epochs,
    reading_as,
)


def from_annotations(annotations: Iterable[Any], first_time: float = 0.0) -> list[Annotation]:
    """Convert annotations. MNE takes ``bad`` in any letter case for a span to reject."""
    timed = []
    for one in annotations:
        label = str(one["description"])
        if label.lower().startswith(("bad_", "bad ")) or label.lower() == "bad":
            label = f"BAD{label[3:]}"
        timed.append(Annotation(float(one["onset"]) - first_time, label, float(one["duration"])))
    return timed


def _parse(path: Path, format_name: str, info: Any, n_samples: int, read: Reader, unit: float) -> ParsedFile:
    types = ["eeg" if kind in ("seeg", "ecog", "dbs") else kind for kind in info.get_channel_types()]
    parsed = ParsedFile(path, format_name, list(info.ch_names), types, float(info["sfreq"]), n_samples, read, unit)
    parsed.multipliers = [unit if kind in VOLTAGES else 1.0 for kind in types]
    parsed.bads = list(info["bads"])
    parsed.info_fields["line_freq"] = float(info["line_freq"]) if info["line_freq"] else None
    parsed.info_fields |= info_fields(info)
    return parsed


def parse_raw(path: Path, format_name: str, raw: Any, unit: float) -> ParsedFile:
    """Wrap a Raw without loading it. `unit` is the format's own, unless the file names another."""

    def read(start: int, stop: int, rows: Sequence[int] | None) -> Array:
        with reading_as(path, format_name):
            picks = np.arange(len(raw.ch_names)) if rows is None else list(rows)
            return raw.get_data(picks, start, stop, verbose="error")

    units = getattr(raw, "_orig_units", None) or {}
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    stated = Counter(unit_scale(units[name]) for name, kind in kinds if kind == "eeg" and name in units)
    usual = stated.most_common(1)[0][0] if stated else unit
    parsed = _parse(path, format_name, raw.info, int(raw.n_times), read, usual or 1.0)
    parsed.unit, parsed.first_sample = usual, int(raw.first_samp)
    parsed.annotations = from_annotations(raw.annotations, raw.first_time)
    return parsed


def _parse_epoch_array(
    path: Path, format_name: str, info: Any, data: Array, epoching: Epoching, unit: float
) -> ParsedFile:
    """Wrap (n_epochs, n_channels, n_times)."""
    joined = joined_epochs(data)
    parsed = _parse(path, format_name, info, joined.shape[1], array_reader(joined), unit)
    parsed.epoching = epoching
    return parsed


def parse_evokeds(
    path: Path, format_name: str, evokeds: Sequence[Any], labels: Sequence[str], unit: float
) -> ParsedFile:
    """Wrap averages that have the same channels and times."""
    first = evokeds[0]
    epoching = Epoching(float(first.tmin), tuple(labels), True, tuple(max(int(one.nave), 1) for one in evokeds))
    return _parse_epoch_array(path, format_name, first.info, np.array([one.data for one in evokeds]), epoching, unit)


def parse_epochs(path: Path, format_name: str, epochs: Any, unit: float, timed: bool) -> ParsedFile:
    """Wrap Epochs. They are `timed` if their events count the samples of the recording that they came from."""
    names = {code: str(name) for name, code in epochs.event_id.items()}
    labels = tuple(names.get(code, str(code)) for code in epochs.events[:, 2])
    sfreq = float(np.squeeze(getattr(epochs, "_raw_sfreq", None) or epochs.info["sfreq"]))
    onsets = tuple((epochs.events[:, 0] / sfreq).tolist()) if timed else None
    epoching = Epoching(float(epochs.tmin), labels, averaged=False, onsets=onsets)
    return _parse_epoch_array(
        path, format_name, epochs.info, epochs.get_data(copy=False, verbose="error"), epoching, unit
    )
