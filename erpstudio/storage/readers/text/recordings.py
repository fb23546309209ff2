"""Recordings in text: Muse, Mind Monitor, the OpenBCI GUI, BrainFlow, Emotiv and others, or any table."""

import re
from itertools import groupby, pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.quality import channel_type
from erpstudio.processing.signal import Array, Event
from erpstudio.processing.triggers import code_label
from erpstudio.protocol.text import decode_text
from erpstudio.storage.readers.bids_sidecars import is_bids_name
from erpstudio.storage.readers.event_files import companion
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import (
    MAX_EVENTS,
    Annotation,
    OverLimit,
    ParsedFile,
    check_marker_count,
)
from erpstudio.storage.readers.pauses import interpolated_spans
from erpstudio.storage.readers.text import emotiv, erp_tables
from erpstudio.storage.readers.text.brainflow import match_board
from erpstudio.storage.readers.text.layouts import (
    MIND_MONITOR,
    PLAIN_TABLE,
    ColumnLayout,
    bare_layout,
    named_layout,
    names_eeg,
)
from erpstudio.storage.readers.text.numbers import MIN_UNIX_TIME, looks_numeric, to_number
from erpstudio.storage.readers.text.table import NoTable, NumberTable
from erpstudio.storage.readers.triggers import count_onsets
from erpstudio.storage.text import MAX_TEXT_BYTES, read_text

# These are judgements.
_HEAD_BYTES = 1 << 18  # some lines of the widest table
_PEEK_BYTES = 1 << 17  # enough to tell what a text file holds, without reading a whole folder
_MIN_ROWS = 100  # an unknown table with fewer is taken for notes, and no recording
_MAX_SAMPLE_STEP = 0.05  # seconds a row; past it, times are in milliseconds, or Mind Monitor was saving snapshots
_COUNT_TOLERANCE = 0.01  # times that rise by 1 a row, to within this, count samples
_CODE_LIMIT, _MIN_CODE_ROWS = 1000, 10  # a column of codes stays below the first, and on average holds each this long


def _without_pandas_numbers(text: str) -> str:
    """Blank a header that only numbers the columns, and drop the rows' numbers that go with it."""
    match = re.match(r"([,;\t]?)0([,;\t])1\2[\d,;\t]+$", text, re.MULTILINE)
    cells = match[0].strip(match[2]).split(match[2]) if match else []
    if not match or cells != list(map(str, range(len(cells)))):
        return text
    rows = text[match.end() :]
    if not match[1]:
        return rows
    return re.sub(rf"(?m)^\d+{match[2]}", "", rows) if re.match(r"\s*\d", rows) else text


def parse(path: Path, text: str, decimal: str | None) -> tuple[NumberTable, ColumnLayout | None]:
    """Return a text's table, and its layout if that can be told."""
    if re.search(r"(?m)^[\d.]+, ?/muse/eeg,", text[:100_000]):  # MusePlayer writes every kind of message
        text = "\n".join(line if "/muse/eeg," in line else "" for line in text.split("\n"))
    table = NumberTable(path, erp_tables.channels_as_columns(_without_pandas_numbers(text)), decimal)
    return table, named_layout(table) if table.names else bare_layout(table) or match_board(table)


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read a recording, or a table of averages."""
    notes: list[str] = []
    if _HEAD_BYTES < path.stat().st_size <= MAX_TEXT_BYTES:
        _refuse_if_too_wide(path)
    text = read_text(path, options.encoding, notes)
    if len(text) > _HEAD_BYTES and not (options.events_file or is_bids_name(path) or companion(path)):
        check_marker_count(path, _count_markers(path, text, options))
    table, layout = parse(path, text, options.decimal_mark)
    if layout is None:
        raise UserError(
            f"{path} has no header, and its {table.n_columns} columns are those of no known program. "
            "Add a first line that names them, such as: time,Fz,Cz,Pz,marker."
        )
    if not layout.channels:
        raise UserError(f"{path} has no column of EEG. Give a recording, or a table of an averaged ERP.")
    parsed = (
        erp_tables.read(table, layout)
        if erp_tables.holds_averages(table, layout)
        else _recording(table, layout, options)
    )
    # A guess at the code page matters only if a name or a marker depends on it.
    words = [
        *parsed.ch_names,
        *(event.label for event in parsed.events),
        *(parsed.epoching.labels if parsed.epoching else ()),
    ]
    parsed.warnings += table.warnings + (notes if not all(map(str.isascii, words)) else [])
    return parsed


def _refuse_if_too_wide(path: Path) -> None:
    """Look at the first lines only, so that the refusal does not wait for the rest."""
    try:
        _parse_head(path, _HEAD_BYTES)
    except OverLimit:
        raise
    except UserError:
        pass  # the whole file may read well, or gives a better message


def _count_markers(path: Path, text: str, options: ReadOptions) -> int:
    """Count the markers of a long table from their columns alone; 0 where only reading it all would tell."""
    if text.count("\n") <= MAX_EVENTS:
        return 0
    try:
        head, layout = parse(path, text[: text.rfind("\n", 0, _HEAD_BYTES) + 1], options.decimal_mark)
        if not layout or erp_tables.holds_averages(head, layout):
            return 0
    except UserError:
        return 0
    counts = [0]
    for column in layout.marker_columns:
        cells = head.texts_in(text, column) or []
        labels = {cell: _label(cell.strip()) for cell in set(cells)}
        if not all(looks_numeric(_label(cell) or "0") for cell in set(head.texts(column))):
            counts.append(sum(1 for label, _ in groupby(map(labels.__getitem__, cells)) if label))
        elif cells and all(looks_numeric(label or "0") for label in labels.values()):
            codes = {cell: float(label or 0) for cell, label in labels.items()}
            line = np.fromiter(map(codes.__getitem__, cells), float, len(cells))
            counts.append(count_onsets(line, len(head)) or 0)
    return max(counts)  # two columns may give the same markers


def _recording(table: NumberTable, layout: ColumnLayout, options: ReadOptions) -> ParsedFile:
    short = table.check_shape()
    data = table.numbers(list(layout.channels))
    kept: Array = np.asarray(np.isfinite(data).any(axis=0) if layout.sparse else np.ones(len(table), dtype=bool))
    if not kept.any():
        raise UserError(f"{table.path} holds no EEG: its columns for it are empty. Record it again.")
    damaged = np.flatnonzero(short & kept)
    if len(damaged):
        data[:, damaged] = np.nan
        others = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
        table.warnings.append(
            f"Line {table.line(damaged[0])}{others}: cells are missing, "
            "so the rest may be in the wrong columns. Such rows count as missing samples."
        )
    # A message on a row of its own belongs to the sample before it.
    sample_of = np.maximum(kept.cumsum() - 1, 0)
    events: list[Event] = []
    lines = {}
    for column in layout.marker_columns:
        cells = ["" if cut else cell for cell, cut in zip(table.texts(column), (short & kept).tolist(), strict=True)]
        labels = {cell: _label(cell) for cell in set(cells)}
        if kept.all() and all(looks_numeric(label or "0") for label in labels.values()):
            codes = {cell: float(label or 0) for cell, label in labels.items()}
            name = table.names[column] if table.names else "The marker column"
            lines[name] = np.where(short, np.nan, [codes[cell] for cell in cells])
        else:
            events += [Event(int(sample_of[row]), label) for row, label in _changes([labels[cell] for cell in cells])]
    table.keep(kept)

    def whole(values: Array) -> Array:
        return np.where(short[kept], np.nan, values)

    stamps = None if layout.time is None else whole(_seconds(table, layout.time, options.rate or layout.sfreq))
    if layout.format == MIND_MONITOR and stamps is not None:
        _require_every_sample(table.path, stamps)
    names, types = map(list, zip(*layout.channels.values(), strict=True))
    for row, name in enumerate(names):
        if not electrode(name) and not types[row] and channel_type(name) == "eeg" and _holds_codes(data[row, kept]):
            types[row] = "misc"
            table.warnings.append(
                f"The column {name} holds codes, so it is not taken for EEG. For markers, give `types` {name}=stim."
            )
    parsed = ParsedFile.from_array(table.path, layout.format, names, layout.sfreq, data[:, kept], layout.unit)
    parsed.ch_types = types
    parsed.events, parsed.stamps, parsed.likely_rates = events, stamps, layout.likely_rates
    parsed.counter = None if layout.counter is None else whole(table.numbers([layout.counter])[0])
    parsed.marker_columns = lines
    if layout.dated_markers:
        parsed.annotations = _dated_markers(table, *layout.dated_markers)
    if layout.valid is not None:
        parsed.events += interpolated_spans(table.numbers([layout.valid])[0] == 0)
    if emotiv.has_columns(table.names):
        emotiv.adapt(parsed)
    return parsed


def _holds_codes(values: Array) -> bool:
    """Tell whether a column keeps to small whole numbers that change now and then, as no electrode does."""
    values = np.nan_to_num(values)
    small = (np.abs(values) < _CODE_LIMIT).all() and (values == values.round()).all()
    return bool(small and 0 < np.count_nonzero(np.diff(values)) < len(values) / _MIN_CODE_ROWS)


def _seconds(table: NumberTable, column: int, sfreq: float) -> Array:
    """Read a column of times in whichever unit its header, its size or its pace shows."""
    if any(":" in cell for cell in table.texts(column, 5)):
        return table.clock(column)
    values = table.numbers([column])[0]
    known = values[np.abs(np.nan_to_num(values, nan=np.inf)) < 1e20]
    if len(known) < 2:
        return values
    unit = erp_tables.time_unit(table, column)
    size, pace = abs(np.median(known)), (np.quantile(known, 0.6) - np.quantile(known, 0.4)) / (0.2 * len(known))
    if size > MIN_UNIX_TIME:  # in seconds, milliseconds, microseconds or nanoseconds; zero stands for none
        return np.where(values == 0, np.nan, values) / 1000.0 ** int((np.log10(size) - 8) // 3)
    if unit is None and sfreq and abs(pace - 1) < _COUNT_TOLERANCE and sfreq != 1000:  # a count of samples
        return values / sfreq
    return values * (unit or (1e-3 if pace > _MAX_SAMPLE_STEP else 1.0))


def _require_every_sample(path: Path, stamps: Array) -> None:
    steps = np.diff(stamps[np.isfinite(stamps)])
    if not len(steps) or (steps > _MAX_SAMPLE_STEP).mean() > 0.5:
        pace = f"one row every {np.median(steps):.2g} s" if len(steps) else "a single row"
        raise UserError(
            f"{path} has {pace}, far too few for EEG. The cause is Mind Monitor's recording interval: in the app's "
            "settings, set Recording Interval to Constant, and record again."
        )


def _changes(labels: list[str]) -> list[tuple[int, str]]:
    """Return (row, label) wherever a column of words turns to another word."""
    return [(row, label) for row, (last, label) in enumerate(pairwise(["", *labels])) if label and label != last]


def _dated_markers(table: NumberTable, codes: int, dates: int) -> list[Annotation]:
    """OpenViBE puts colons between the markers of one row."""
    found = []
    for row, (labels, times) in enumerate(zip(table.texts(codes), table.texts(dates), strict=True)):
        if labels:
            seconds = [to_number(time, "," if "," in time else ".") for time in times.split(":")]
            if None in seconds or len(seconds) != labels.count(":") + 1:
                raise UserError(f"{table.path}, line {table.line(row)}, lacks a marker's time. Mend that line.")
            found += [
                Annotation(time or 0.0, _label(label)) for time, label in zip(seconds, labels.split(":"), strict=True)
            ]
    return [one for one in found if one.label]


def _label(cell: str) -> str:
    if not cell:
        return ""
    if cell.startswith("/muse/"):  # the headband's own reports, such as blinks
        return f"session/{cell.rsplit('/', 1)[1]}"
    text = re.sub(r"""(?i)^/marker/|^\[['"]?(?=.*\]$)|(?<=.)['"]?\]$""", "", cell) if cell[0] in "/[" else cell
    code = to_number(text, "," if "," in text else ".")
    return text if code is None else code_label(code) if code and np.isfinite(code) else ""


def _parse_head(path: Path, size: int) -> tuple[NumberTable, ColumnLayout | None]:
    with path.open("rb") as file:
        head = file.read(size)
    if head[:2] not in (b"\xff\xfe", b"\xfe\xff"):  # names and numbers are ASCII, whatever the code page
        head = head.decode("ascii", "ignore").encode()
    text = decode_text(head, path)
    return parse(path, text[: text.rfind("\n") + 1] or text, None)


def peek(path: Path) -> Literal["recording", "averages", "table", "other"]:
    """Tell from its first bytes what a text file holds. A long one with a fault counts as a recording.

    A "table" is long, and of numbers, but names nothing that is known as EEG.
    """
    try:
        table, layout = _parse_head(path, _PEEK_BYTES)
        if layout and erp_tables.holds_averages(table, layout):
            return "averages"
    except NoTable:
        return "other"
    except (OSError, OverLimit):
        return "recording"
    except UserError:
        is_short = 0 < path.stat().st_size < _PEEK_BYTES and 0 < path.read_bytes().count(b"\n") < _MIN_ROWS
        return "other" if is_short else "recording"
    if layout is None:
        return "recording" if len(table) > _MIN_ROWS else "other"
    if layout.format != PLAIN_TABLE or names_eeg(table):
        return "recording"
    return "table" if layout.time is not None and len(layout.channels) > 1 and len(table) > _MIN_ROWS else "other"
