"""The vendors' LSL connectors. A stream's header identifies them, live and in an XDF file alike."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from erpstudio.acquisition.amplifier import Channel, Description
from erpstudio.acquisition.devices.profile import UNKNOWN, Profile
from erpstudio.processing.channels.biosemi import is_external

_MICROVOLT = 1e-6
_BIOSEMI_MIN_RATE = 2048  # Hz; a slower stream has been resampled: see its profile
_BRAINAMP_RATE = 5000  # Hz; a slower stream has been thinned out: see its profile
_EGI_STEPS = (0.0244140625, 0.00015522042, 0.00009636188, 0.00111758708, -0.00111758708)
"""Microvolts in a count, of which the header keeps only six decimals: AmpServerProtocol.h:134-147."""
_UNICORN_KINDS = (*["eeg"] * 8, *["misc"] * 7, "counter", "misc")

Fields = Mapping[str, str]


@dataclass(frozen=True)
class StreamHeader:
    """What an LSL stream says of itself."""

    name: str
    source_id: str
    sfreq: float
    channels: tuple[Fields, ...] = ()
    """For every channel, the text of its elements by lower-case tag; empty where it is not described."""
    manufacturer: str = ""
    """From ``desc/acquisition/manufacturer``, or else ``desc/manufacturer``."""
    reference: Fields | None = None
    """The elements of ``desc/reference``."""


class Row(NamedTuple):
    """One channel, for a connector's rule to correct."""

    channel: Channel
    fields: Fields
    number: int
    """From 0."""
    header: StreamHeader


@dataclass(frozen=True)
class Connector:
    """A program that puts an amplifier on LSL."""

    profile: Profile
    streams: str
    """A pattern for the start of ``MANUFACTURER|NAME|SOURCE ID``."""
    correct: Callable[[Row], Channel] = lambda row: row.channel
    reports_port: bool = False
    """Whether its marker stream reports each change of the trigger port, and so is read as a trigger channel is."""
    stamps_markers: bool = True
    """Whether the stamps of its markers can be used at all."""
    marker_caution: str = ""
    """What is wrong with its marker stream."""
    marker_prefix: str = ""
    """A pattern for what it puts before each marker."""


def _number(fields: Fields, tag: str) -> float | None:
    try:
        value = float(fields.get(tag, "").replace(",", "."))  # C++ writes it in the computer's own locale
    except ValueError:
        return None
    return value if 0 < abs(value) < 1e9 else None


def _in_steps(channel: Channel, microvolts: float | None) -> Channel:
    return replace(channel, scale=microvolts * _MICROVOLT) if microvolts else channel


def _as_labelled(row: Row) -> Channel:
    return _in_steps(row.channel, 1.0 if row.channel.unit in ("microvolts", "uV") else None)


def _biosemi(row: Row) -> Channel:
    if row.channel.kind == "Trigger":
        return replace(row.channel, kind="stim", port="status" if row.header.sfreq >= _BIOSEMI_MIN_RATE else "smeared")
    return replace(_as_labelled(row), kind="misc") if is_external(row.channel.name) else _as_labelled(row)


def _brain_products(row: Row) -> Channel:
    channel = row.channel
    if (channel.name, channel.kind) == ("triggerStream", "AUX") and row.header.sfreq < _BRAINAMP_RATE:
        return replace(channel, kind="stim", port="some changes")
    if channel.name == "triggerStream" or channel.kind in ("Trigger", "Markers", "SyncPulse"):
        return replace(channel, kind="stim", port="changes")
    if channel.unit == "INT_16":  # `scalingfactor` stands beside microvolts too, and is then already applied
        return _in_steps(channel, _number(row.fields, "scalingfactor"))
    return _in_steps(_as_labelled(row), _number(row.fields, "scaling_factor"))


def _recorder(row: Row) -> Channel:
    return replace(row.channel, kind="misc") if row.channel.name == "MkIdx" else _as_labelled(row)


def _egi(row: Row) -> Channel:
    if row.channel.kind == "DIN":
        return replace(row.channel, kind="stim")
    if row.channel.unit != "counts" or not (rounded := _number(row.fields, "conversion")):
        return _as_labelled(row)
    return _in_steps(row.channel, next((step for step in _EGI_STEPS if round(step, 6) == rounded), rounded))


def _emotiv(row: Row) -> Channel:
    if row.channel.name in ("Timestamp", "Counter", "Interpolate"):
        return replace(row.channel, kind="misc")
    return replace(row.channel, kind="stim") if "Marker" in row.channel.name else row.channel


def _unicorn(row: Row) -> Channel:
    if len(row.header.channels) != len(_UNICORN_KINDS) and not row.header.name.endswith("_EEG"):
        return row.channel
    kind = _UNICORN_KINDS[row.number % len(_UNICORN_KINDS)]
    return replace(row.channel, kind=kind, unit="uV" if kind == "eeg" else "")


CONNECTORS = (
    Connector(
        Profile(
            "BioSemi",
            (
                "labstreaminglayer/App-BioSemi at ac693fe",
                "microvolts: mainwindow.cpp:656",
                "the trigger is the signed 24-bit status word: mainwindow.cpp:652",
                "resampling filters the trigger too: mainwindow.cpp:665-667",
                "channels are named by socket, and EX1 to EX8: biosemi_io.cpp:373-378",
                "the reference that it names is not subtracted: mainwindow.cpp:575",
            ),
            "steady",
        ),
        r"BioSemi\|",
        _biosemi,
    ),
    Connector(
        Profile(
            "BrainVision Recorder",
            (
                "brain-products/LSL-BrainVisionRDA at dbc27fe",
                "microvolts: mainwindow.cpp:273, 308",
                "markers are numbered, as in mk12=S  1, and MkIdx holds that number: mainwindow.cpp:330-334",
            ),
            "steady",
        ),
        r"[^|]*\|BrainVision RDA",
        _recorder,
        marker_prefix=r"mk\d+=",
    ),
    Connector(
        Profile(
            "BrainAmp",
            (
                "labstreaminglayer/App-BrainAmpSeries at c49f755, and brain-products/LSL-BrainAmpSeries at ec947d5",
                "raw counts are labelled microvolts, with a scaling_factor: the former's mainwindow.cpp:375-381",
                "raw counts are labelled INT_16, with a scalingfactor: the latter's mainwindow.cpp:653, 684-685",
                "the trigger is -1 unless it has just changed: the latter's mainwindow.cpp:797",
                "below 5000 Hz each of a sample's readings overwrites the last: the latter's mainwindow.cpp:795, 816",
                "every change is a marker, that to 0 included: the latter's mainwindow.cpp:802-812",
            ),
            "steady",
        ),
        r"[^|]*\|BrainAmpSeries",
        _brain_products,
        reports_port=True,
    ),
    Connector(
        Profile(
            "actiCHamp",
            (
                "brain-products/LSL-actiCHamp at 587de01",
                "microvolts: mainwindow.cpp:506",
                "the trigger is -1 unless it has just changed: LibTalker.cpp:527",
                "every change is a marker, that to 0 included: mainwindow.cpp:607-610",
                "a marker's place in its chunk is divided as a whole number: mainwindow.cpp:610, mainwindow.h:90",
                "the sample counter is sent as float32: LibTalker.cpp:456",
            ),
            "steady",
        ),
        r"[^|]*\|actiCHamp(Markers)?-",
        _brain_products,
        reports_port=True,
        marker_caution="actiCHamp's connector stamps each marker with the end of its chunk, which makes it up to a "
        "chunk late: 18 ms with 10 samples at 500 Hz. For exact times, turn on its trigger channel, and use that.",
    ),
    Connector(
        Profile(
            "LiveAmp",
            (
                "brain-products/LSL-LiveAmp at 0ced22e",
                "microvolts: mainwindow.cpp:503",
                "each trigger is -1 unless it has just changed: mainwindow.cpp:639, 647, 656",
                "every change is a marker, that to 0 included: mainwindow.cpp:673-694",
            ),
            "steady",
        ),
        r"[^|]*\|LiveAmpSN-",
        _brain_products,
        reports_port=True,
    ),
    Connector(
        Profile(
            "EGI Amp Server",
            (
                "labstreaminglayer/App-EGIAmpServer at 88ab8d3",
                "microvolts, or counts with a conversion to them: LSLStreamer.cpp:190-198",
                "the last sensor is the reference, Cz, and always zero: EGIAmpClient.cpp:1028, 1044",
                "every change of the digital inputs is a marker, that to 0 included: EGIAmpClient.cpp:1058-1061",
            ),
            "steady",
        ),
        r"(Magstim )?EGI\||[^|]*\|EGI[^|]*_DIN\|",
        _egi,
        reports_port=True,
    ),
    Connector(
        Profile(
            "g.tec",
            (
                "labstreaminglayer/App-g.Tec at 1b73a1f",
                "microvolts: gUSBamp_LSL_interface.cpp:284, g.NEEDaccess/src/mainwindow.cpp:419",
                "every change is a marker, that to 0 included: gUSBamp_LSL_interface.cpp:396-399",
            ),
            "steady",
        ),
        r"g\.Tec\|",
        _as_labelled,
        reports_port=True,
    ),
    Connector(
        Profile(
            "eego sports",
            (
                "labstreaminglayer/App-eegoSports at c57ae20",
                "the volts of ANT Neuro's SDK are labelled microvolts: reader.cpp:39, 62",
                "every change is a marker, that to 0 included: reader.cpp:72-74",
                "a marker's place in its chunk is an unsigned number that wraps, which ruins its stamp: reader.cpp:74",
            ),
            "steady",
        ),
        r"[^|]*\|eegoSports[ -]",
        lambda row: replace(row.channel, unit="V"),
        reports_port=True,
        stamps_markers=False,
        marker_caution="This connector for the eego gives most markers a senseless stamp. Live they are timed by their "
        "arrival, and in a file they are lost. For exact times, record the amplifier through BrainFlow.",
    ),
    Connector(
        Profile(
            "EmotivPRO",
            ("Emotiv/labstreaminglayer at 22438b8", "the channels around the electrodes: README.md:44"),
        ),
        r"[^|]*\|EmotivDataStream-",
        _emotiv,
    ),
    Connector(
        Profile(
            "Unicorn LSL",
            (
                "unicorn-bi/Unicorn-Network-Interfaces-Hybrid-Black at ae0edbe",
                "no channel is described, and the source ID is the serial number: UnicornLSL/MainUI.cs:271-277",
                "8 of EEG, 6 of motion, battery, counter and validity: unicorn-udp-interface.md:79",
            ),
            "steady",
        ),
        r"[^|]*\|[^|]*\|UN-\d{4}\.",
        _unicorn,
    ),
    Connector(
        Profile(
            "Wearable Sensing",
            ("labstreaminglayer/App-WearableSensing at 827d177", "microvolts, stamped one by one: dsi2lsl.c:99, 218"),
            "steady",
        ),
        r"WearableSensing\|",
        _as_labelled,
    ),
    Connector(
        Profile(
            "Cognionics",
            (
                "labstreaminglayer/App-Cognionics at 205066c",
                "microvolts: mainwindow.cpp:193",
                "lost samples are replaced by earlier ones, with no mark: mainwindow.cpp:244-245",
            ),
            "steady",
        ),
        r"Cognionics\|",
    ),
    Connector(
        Profile(
            "muselsl",
            (
                "alexandrebarachant/muse-lsl at 797d01c",
                "microvolts, with Right AUX typed as EEG: muse.py:76-78",
                "stamps are fitted to the arrivals of packets: muse.py:445-450",
            ),
        ),
        r"Muse\|",
        _as_labelled,
    ),
)
_ANY = Connector(UNKNOWN, "")


def find_connector(header: StreamHeader) -> Connector:
    """Return the connector that sends a stream, or one that corrects nothing."""
    text = "|".join(part.replace("|", " ") for part in (header.manufacturer, header.name, header.source_id))
    return next((connector for connector in CONNECTORS if re.match(connector.streams, text)), _ANY)


def describe_stream(header: StreamHeader) -> Description:
    """Return what a stream of EEG holds: its own account, corrected where its connector is known."""
    connector, channels = find_connector(header), []
    for number, fields in enumerate(header.channels):
        name, unit = fields.get("label") or fields.get("name", ""), fields.get("unit") or fields.get("units", "")
        channels.append(connector.correct(Row(Channel(name, fields.get("type", ""), unit), fields, number, header)))
    reference = header.reference or {}
    label = "" if reference.get("subtracted", "").lower() == "no" else reference.get("label", "")
    return Description(header.name, header.sfreq, tuple(channels), reference=label, profile=connector.profile)


def marker_label(connector: Connector, label: str) -> str:
    """Return what one of a connector's markers stands for."""
    return re.sub(f"^{connector.marker_prefix}", "", label)
