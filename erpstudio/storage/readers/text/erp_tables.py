"""Tables of averaged ERPs: a column for each electrode and one for time, or the same on its side."""

import re
from pathlib import Path

import numpy as np

from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.montage import electrode
from erpstudio.storage.readers.parsed import Epoching, ParsedFile
from erpstudio.storage.readers.text.layouts import MUSE_TABLE, PLAIN_TABLE, ColumnLayout, columns_like
from erpstudio.storage.readers.text.numbers import looks_numeric
from erpstudio.storage.readers.text.table import NumberTable
from erpstudio.storage.text import split_line

_PARTICIPANT = r"(?i)(?:^|[ _-])((?:(?:sub|subj|subject|participant|pp|vp|s|p)[ _-]?)?\d+)(?=$|[ _-])"
_CONDITION = r"condition|class|category|bin|label"
_SUBJECT = r"subj(ect)?|participant(_id)?|id"

# These are judgements.
MAX_AVERAGE_SECONDS = 10.0  # what runs later than this is a recording, and no average
_MAX_UNBASELINED_SECONDS = 3  # likewise for a table whose times begin at zero
_MAX_STEP_SECONDS = 0.04  # times with a longer step are in milliseconds
_MAX_VOLTS = 1e-3  # an average in µV is never a thousandth of one, and one in volts is never more
_MAX_TRANSPOSED_BYTES = 50_000_000  # transposing is done in memory
_MIN_TRANSPOSED_COLUMNS = 8  # in a table with a row for each electrode
# Times are printed with few digits. These are judgements of how far that may move them, in steps.
_TIME_TOLERANCE = 0.4  # any time, from an even spacing
_LENGTH_TOLERANCE = 0.3  # the last time, from where a whole rate would put it
_TMIN_TOLERANCE = 0.15  # the first time, from a whole sample


def participant_and_class(path: Path) -> tuple[str, str]:
    """Return the participant and the class in a name such as ``01_FacesERP.txt``. Folders stand in for either."""
    stem = path.stem
    match = re.search(r"(?:^|_)(sub-[^\W_]+)", stem) or re.search(_PARTICIPANT, stem)
    rest = f"{stem[: match.start()]}_{stem[match.end() :]}" if match else stem
    rest = re.sub(r"(?i:(?<![a-z])(erps?|avg|ave|average)(?![a-z]))|(?<=[a-z])(ERPs?|Avg)\b", "", rest).strip(" _-")
    folder = path.absolute().parent.name
    match = match or re.fullmatch(r"(sub-[^\W_]+)", folder) or re.fullmatch(_PARTICIPANT, folder)
    participant = re.sub(r"(?i)^sub-|[ _-]", "", match[1]) if match else ""
    return participant, re.sub(r"[ _-]{2,}", "_", rest) or folder or stem


def channels_as_columns(text: str) -> str:
    """Turn a table with a row for each electrode, as EEGLAB and ERPLAB export it. Leave any other as it is."""
    top = [line for line in text[:2_000_000].split("\n", 4)[:4] if line.strip()]
    delimiter = next((mark for mark in "\t;," if top and mark in top[0]), None)
    if len(top) < 2 or len(text) > _MAX_TRANSPOSED_BYTES:
        return text
    times, first = split_line(top[0].rstrip(" \t;,"), delimiter), split_line(top[1], delimiter)[0]
    if len(times) < _MIN_TRANSPOSED_COLUMNS or not all(map(looks_numeric, times[1:])) or looks_numeric(times[0]):
        return text
    if not (electrode(first) or re.match(r"(?i)time|ms|lat", times[0]) or not (times[0] or looks_numeric(first))):
        return text
    rows = [split_line(line.rstrip(" \t;,"), delimiter) for line in text.split("\n") if line.strip(" \t;,")]
    rows[0][0] = rows[0][0] or "time"
    for cells in rows[1:]:  # a header of bare numbers would not be seen as one
        cells[0] = f"Ch{cells[0]}" if cells[0].isdecimal() else cells[0]
    if len(set(map(len, rows))) > 1:
        return text
    return "".join("\t".join(cells) + "\n" for cells in zip(*rows, strict=True))


def time_unit(table: NumberTable, column: int) -> float | None:
    """Return the seconds in the unit that a time column's heading gives, if it gives one."""
    word = (table.units[column] or table.names[column]).lower() if table.names else ""
    return 1e-3 if word in ("ms", "msec") else 1.0 if word in ("s", "sec", "seconds") else None


def _times(table: NumberTable, column: int) -> np.ndarray:
    times = table.numbers([column])[0]
    step = np.median(np.abs(np.diff(np.nan_to_num(times).clip(-1e18, 1e18)))) if len(times) > 1 else 0
    return times * (time_unit(table, column) or (1e-3 if step > _MAX_STEP_SECONDS else 1.0))


def holds_averages(table: NumberTable, layout: ColumnLayout) -> bool:
    """Tell whether a table's time runs from about its marker, as an average's does, rather than along a recording."""
    marked = set(layout.marker_columns) - set(columns_like(table, _CONDITION))
    if layout.time is None or marked or layout.format not in (PLAIN_TABLE, MUSE_TABLE):
        return False
    if not table.is_numeric(layout.time):
        return False
    times = _times(table, layout.time)
    times = times[np.isfinite(times)]
    if len(times) and times.min() < 0:
        return bool(times.max() <= MAX_AVERAGE_SECONDS)
    return bool(
        len(times) and times.min() == 0 and times.max() <= _MAX_UNBASELINED_SECONDS and not layout.marker_columns
    )


def read(table: NumberTable, layout: ColumnLayout) -> ParsedFile:
    """Read one average, or one for each value of a column called condition."""
    path, time_column = table.path, layout.time or 0
    grouping = columns_like(table, f"{_CONDITION}|{_SUBJECT}")
    for column in columns_like(table, _SUBJECT):
        if len(people := set(table.texts(column))) > 1:
            raise UserError(f"{path} holds several participants ({listing(sorted(people))}). Save a file for each.")
    columns = [column for column in layout.channels if column not in grouping]
    data, times = table.numbers(columns), _times(table, time_column)
    broken = ~np.isfinite(np.vstack([data[np.isfinite(data).any(axis=1)], times])).all(axis=0) | table.check_shape()
    if broken.any():
        raise UserError(f"{path}, line {table.line(int(broken.argmax()))}, lacks a number. Export the average again.")
    conditions = columns_like(table, _CONDITION)
    classes = np.array(table.texts(conditions[0]) if conditions else [participant_and_class(path)[1]] * len(table))
    labels = list(dict.fromkeys(classes.tolist()))
    groups = [
        rows[np.argsort(times[rows], kind="stable")] for rows in (np.flatnonzero(classes == one) for one in labels)
    ]
    first = times[groups[0]]
    step = (first[-1] - first[0]) / max(len(first) - 1, 1)
    for rows in groups:
        uneven = np.abs(times[rows] - first[0] - step * np.arange(len(rows))) > _TIME_TOLERANCE * step
        if step <= 0 or len(rows) != len(first) or uneven.any():
            odd = rows[int(np.abs(np.diff(times[rows], prepend=first[0] - step) - step).argmax())]
            raise UserError(
                f"The times in {path} are not evenly spaced, as at line {table.line(odd)}: a row is missing or "
                "repeated. Export it again, with one row for each time of each average."
            )
    # A whole number is the rate if the table cannot tell otherwise.
    whole = max(round(1 / step), 1)
    misfit = abs((len(first) - 1) / whole - (first[-1] - first[0]))
    sfreq = float(whole) if misfit < _LENGTH_TOLERANCE * step else 1 / step
    nearest = round(first[0] * sfreq) / sfreq
    tmin = nearest if abs(nearest - first[0]) < _TMIN_TOLERANCE * step else float(first[0])
    names, types = ([layout.channels[column][part] for column in columns] for part in (0, 1))
    joined = data[:, np.concatenate(groups)]
    parsed = ParsedFile.from_array(path, "table of averages", names, sfreq, joined, layout.unit)
    parsed.ch_types = types
    parsed.unit = parsed.unit or (1e-6 if np.nan_to_num(np.abs(joined)).max(initial=0) > _MAX_VOLTS else 1.0)
    parsed.epoching = Epoching(tmin, tuple(labels), averaged=True)
    return parsed
