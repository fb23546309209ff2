"""Which column is what, in the text files of each recording program."""

import re
from dataclasses import dataclass, field

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.quality import channel_type, unit_scale
from erpstudio.storage.readers.formats import sibling
from erpstudio.storage.readers.text import emotiv
from erpstudio.storage.readers.text.numbers import MIN_UNIX_TIME
from erpstudio.storage.readers.text.table import NumberTable

MICROVOLTS = 1e-6
MUSE = ("TP9", "AF7", "AF8", "TP10")
MUSE_RATES = (256.0, 220.0, 500.0)  # Hz
MIND_MONITOR = "Mind Monitor CSV"
MUSE_TABLE = "Muse CSV"
PLAIN_TABLE = "text table"
_TIME = (
    r"((unix|lsl|local|original|date)[ _]?)?time(s|[ _]?stamps?)?([ _]?\(?(utc|unix|lsl|local)\)?)?"
    r"|t|ms|msec|sec|seconds|latency"
)
_MARKER = r"markers?([ _]?(channel|\d+))?|stim|stimulus|trig(ger)?s?|events?([ _]?(id|code))?|annotations?|labels?"
_COUNTER = r"counter|sample[ _]?(index|counter|number)|package?[ _]?num(ber)?"
_NUMBERED = r"(eeg|exg|ch|chan|channel|e)[ _-]?(channel )?\d+"
_OPENVIBE_TIME = r"time:\d+(\.\d+)? ?hz"
_VALID = r"valid(ation indicator)?"
_GUI_CHANNELS = {15: 4, 16: 4, 24: 8, 25: 8, 32: 16, 33: 16}
"""By the columns in the OpenBCI GUI's files since version 5, without and with one for markers."""
_UNICORN_RATE = 250.0  # Hz, as in BrainFlow's description of the board
_UNICORN_COLUMNS = (
    *(f"EEG {number}" for number in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator", "Trigger"),
)
_NOTES = (
    r"(subj(ect)?|participant|session|run|block|trial|epoch|condition|cond|class|category|(is)?[ _]?target|response"
    r"|resp|correct|rt|stim(ulus)?|label|freq(uency)?|state|task|id|gfp|total|sum|nave|n_?trials)"
    r"([ _]?(id|no|nr|num(ber)?|index|type|code|time))?"
)
"""What people add to a table about the experiment. In a model it could give the answer away."""


@dataclass
class ColumnLayout:
    """The columns to read."""

    format: str
    channels: dict[int, tuple[str, str]]
    """By column: name and type."""
    time: int | None = None
    counter: int | None = None
    marker_columns: list[int] = field(default_factory=list)
    """They hold a code or a text on the row of each marker."""
    sfreq: float = 0.0
    likely_rates: tuple[float, ...] = ()
    unit: float | None = MICROVOLTS
    dated_markers: tuple[int, int] | None = None
    """The columns of markers' codes and of their times, where one row may hold several."""
    valid: int | None = None
    """The column that is zero where the device lost a sample and made one up."""
    sparse: bool = False
    """Whether rows without EEG are other messages, rather than samples that are missing."""


def columns_like(table: NumberTable, pattern: str) -> list[int]:
    """Return the columns whose whole name matches, in any letter case."""
    return [column for column, name in enumerate(table.names) if re.fullmatch(pattern, name, re.IGNORECASE)]


def _first(table: NumberTable, pattern: str) -> int | None:
    return next(iter(columns_like(table, pattern)), None)


def stated_rate(table: NumberTable) -> float:
    """Return the rate that the lines above the header give; 0 if they give none."""
    match = re.search(
        r"(?i)sampl(?:e|ing)(?:[ _]?(?:rate|frequency))?\s*[:=]\s*(?:eeg_)?(\d+(?:\.\d+)?)", table.preamble
    )
    return float(match[1]) if match else 0.0


def names_eeg(table: NumberTable) -> bool:
    """Tell whether any column is named as EEG is."""
    return bool(columns_like(table, rf"{_NUMBERED}|raw[ _]\w+")) or any(map(electrode, table.names))


def named_layout(table: NumberTable) -> ColumnLayout:
    """Return the layout of a table with a header."""
    if columns_like(table, r"exg[ _]?channel[ _]?\d+"):
        return _openbci(table)
    if columns_like(table, r"(raw|delta|alpha)[ _](tp9|tp10|af7|af8)"):
        return _mind_monitor(table)
    if emotiv.has_columns(table.names):
        return _emotiv(table)
    if columns_like(table, r"eeg_1") and columns_like(table, r"acc_1|gyro_1"):
        return _muse_direct(table)
    if columns_like(table, _OPENVIBE_TIME):
        return _openvibe(table)
    if columns_like(table, r"eeg ?8") and columns_like(table, _VALID):
        return _unicorn(table)
    return _plain(table)


def _openvibe(table: NumberTable) -> ColumnLayout:
    """The first heading gives the rate, as in ``Time:512Hz``."""
    own, time = columns_like(table, r"time:.*|epoch|event (id|date|duration)"), columns_like(table, _OPENVIBE_TIME)[0]
    channels = {
        column: (name, "") for column, name in enumerate(table.names) if column not in own and table.is_numeric(column)
    }
    layout = ColumnLayout(
        "OpenViBE CSV", channels, time, sfreq=float(re.sub(r"[^\d.]", "", table.names[time])), unit=None
    )
    codes, dates = _first(table, "event id"), _first(table, "event date")
    layout.dated_markers = None if codes is None or dates is None else (codes, dates)
    return layout


def _unicorn(table: NumberTable) -> ColumnLayout:
    """g.tec's Unicorn has one rate, which its files do not give."""
    eeg, others = columns_like(table, r"eeg ?\d"), columns_like(table, r"(acc|gyr|bat).*")
    channels = {column: (table.names[column], "eeg" if column in eeg else "misc") for column in sorted(eeg + others)}
    time, counter, marker_columns = (
        _first(table, _TIME),
        _first(table, "counter|cnt"),
        columns_like(table, f"{_MARKER}|status"),
    )
    return ColumnLayout(
        "Unicorn CSV", channels, time, counter, marker_columns, _UNICORN_RATE, valid=_first(table, _VALID)
    )


def _openbci(table: NumberTable) -> ColumnLayout:
    """The GUI's layout since version 5."""
    inputs = columns_like(table, r"exg[ _]?channel[ _]?\d+")
    inputs.sort(key=lambda column: int(re.sub(r"\D", "", table.names[column])))  # a spreadsheet may have moved them
    channels = {column: (f"Ch{number}", "eeg") for number, column in enumerate(inputs, 1)}
    time = _first(table, "timestamp")
    time = _first(table, r"timestamp \(formatted\)") if time is None else time
    layout = ColumnLayout("OpenBCI GUI", channels, time, _first(table, _COUNTER), columns_like(table, _MARKER))
    layout.sfreq = stated_rate(table)
    if time is not None and time + 1 in columns_like(table, r"other[ _.]?\d*"):  # version 5 has no name for its markers
        layout.marker_columns.append(time + 1)
    layout.channels |= {column: (table.names[column], "misc") for column in columns_like(table, r"(analog|digital) .*")}
    return layout


def _mind_monitor(table: NumberTable) -> ColumnLayout:
    """Formerly Muse Monitor. Blinks, markers and the like are rows of their own, with a text under Elements."""
    channels = {column: (table.names[column][4:].upper(), "eeg") for column in columns_like(table, r"raw[ _]\w+")}
    if not channels:
        raise UserError(f"{table.path} holds band powers only, and no EEG. Record again, with the app saving raw EEG.")
    channels |= {column: (table.names[column], "misc") for column in columns_like(table, r"aux[ _]\w+")}
    time, elements = _first(table, _TIME), columns_like(table, "elements")
    return ColumnLayout(MIND_MONITOR, channels, time, None, elements, likely_rates=MUSE_RATES, sparse=True)


def _muse_direct(table: NumberTable) -> ColumnLayout:
    """Each sensor has rows of its own."""
    names = [*MUSE, "Left AUX", "Right AUX"]
    channels = {column: (name, "") for column, name in zip(columns_like(table, r"eeg_\d"), names, strict=False)}
    return ColumnLayout("Muse Direct CSV", channels, _first(table, _TIME), likely_rates=MUSE_RATES, sparse=True)


def _emotiv(table: NumberTable) -> ColumnLayout:
    channels = {column: (name, kind) for column, name in enumerate(table.names) if (kind := emotiv.column_type(name))}
    layout = ColumnLayout("CSV", channels, _first(table, "timestamp"), _first(table, r"(eeg\.)?counter"))
    layout.sfreq, layout.likely_rates = stated_rate(table), (128.0, 256.0)
    return layout


def _plain(table: NumberTable) -> ColumnLayout:
    """Any table with a column for each channel. muselsl and BlueMuse write one."""
    time, counter, marker_columns = _first(table, _TIME), _first(table, _COUNTER), columns_like(table, _MARKER)
    rates = columns_like(table, "sampling rate")  # OpenViBE's older layout has it in the first row
    others = {*columns_like(table, _TIME), counter, *marker_columns, *rates}
    channels = {
        column: (name, "")
        for column, name in enumerate(table.names)
        if name and column not in others
        if not name.startswith("Unnamed: ") and (electrode(name) or table.is_numeric(column))
    }
    unknown = [one for one, (name, _) in channels.items() if not electrode(name) and channel_type(name) == "eeg"]
    for column in {*unknown} & {*columns_like(table, _NOTES)}:
        channels[column] = (table.names[column], "misc")
    muse = {name.upper() for name, kind in channels.values() if channel_type(name, kind) == "eeg"} == set(MUSE)
    units = {unit_scale(table.units[column]) for column in channels} - {None}
    if len(units) > 1:
        raise UserError(f"The columns of {table.path} are in different units. Save them all in µV.")
    layout = ColumnLayout(
        MUSE_TABLE if muse else PLAIN_TABLE, channels, time, counter, marker_columns, stated_rate(table)
    )
    if rates and (rate := table.texts(rates[0], 1)[0]).isdecimal():
        layout.sfreq = float(rate)
    layout.unit = units.pop() if units else MICROVOLTS if muse else None
    layout.likely_rates = MUSE_RATES if muse else ()
    return layout


def bare_layout(table: NumberTable) -> ColumnLayout | None:
    """Return the layout of a table without a header, if a program is known by it."""
    if labels := re.search(r"(?i)labels:([^,;\t]+)", table.preamble):  # Emotiv's TestBench
        table.names = labels[1].split()
        table.units = [""] * len(table.names)
        return _emotiv(table) if len(table.names) <= table.n_columns else None
    if "openbci" in table.preamble.lower() or (
        table.n_columns in _GUI_CHANNELS and _has_clock(table, table.n_columns - 1)
    ):
        return _bare_openbci(table)
    if table.path.suffix.lower() == ".easy":
        return _easy(table)
    if _is_unicorn(table):
        table.names = list(_UNICORN_COLUMNS[: table.n_columns])
        table.units = [""] * table.n_columns
        return _unicorn(table)
    if table.texts(1, 1) == ["/muse/eeg"]:  # MusePlayer
        channels = {column: (name, "eeg") for column, name in enumerate(MUSE, 2)}
        return ColumnLayout("MusePlayer CSV", channels, 0, likely_rates=MUSE_RATES)
    return None


def _has_clock(table: NumberTable, column: int) -> bool:
    return any(":" in cell for cell in table.texts(column, 3))


def _is_unicorn(table: NumberTable) -> bool:
    """Its counter goes up by one, beside a column that says whether the sample is valid."""
    counter = _UNICORN_COLUMNS.index("Counter")
    if table.n_columns not in (counter + 2, counter + 3) or not all(map(table.is_numeric, (counter, counter + 1))):
        return False
    counts, valid = table.numbers([counter, counter + 1])
    return bool(len(counts) > 1 and np.median(np.diff(counts)) == 1 and np.median(valid) == 1)


def _easy(table: NumberTable) -> ColumnLayout:
    """Neuroelectrics: the EEG in nV, perhaps other sensors, the marker and the time. An .info file has the names."""
    info = sibling(table.path, ".info")
    about = info.read_text("latin-1") if info else ""
    room = table.n_columns - 2
    stated = re.search(r"Number of EEG channels: *(\d{1,3})", about)
    count = min(int(stated[1]), room) if stated else next((count for count in (32, 20, 8) if count <= room), room)
    names = dict(re.findall(r"(?m)^\s*Channel (\d+): *(\S+)", about))
    channels = {column: (names.get(str(column + 1), f"Ch{column + 1}"), "eeg") for column in range(count)}
    channels |= {column: (f"Aux{column - count + 1}", "misc") for column in range(count, room)}
    rate = re.search(r"EEG sampling rate: *(\d+)", about)
    return ColumnLayout(
        "Neuroelectrics EASY", channels, room + 1, None, [room], float(rate[1]) if rate else 0.0, unit=1e-9
    )


def _bare_openbci(table: NumberTable) -> ColumnLayout:
    """The counter, the EEG, other sensors, and in later versions the time, once or twice."""
    last = range(max(table.n_columns - 3, 0), table.n_columns)
    clocks = [column for column in last if _has_clock(table, column)]
    unix = [column for column in last if column not in clocks and np.nanmedian(table.numbers([column])) > MIN_UNIX_TIME]
    end = min([*clocks, *unix, table.n_columns])
    stated = re.search(r"(?i)number of channels\s*=\s*(\d{1,3})", table.preamble)
    likely = _GUI_CHANNELS.get(table.n_columns) if clocks and unix and unix < clocks else None
    count = min(int(stated[1]) if stated else likely or next((n for n in (16, 8, 4) if n < end), end), end - 1)
    channels = {column: (f"Ch{column}", "eeg") for column in range(1, count + 1)}
    channels |= {column: (f"Aux{column - count}", "misc") for column in range(count + 1, end)}
    marker_columns = [column for column in last if column > end and column not in (*clocks, *unix)]
    return ColumnLayout("OpenBCI GUI", channels, next(iter(unix + clocks), None), 0, marker_columns, stated_rate(table))
