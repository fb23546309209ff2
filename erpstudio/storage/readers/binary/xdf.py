"""XDF, as LabRecorder writes it: several LSL streams, each with its own timestamps."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from erpstudio.acquisition.amplifier import Channel
from erpstudio.acquisition.devices.connectors import StreamHeader, describe_stream, find_connector, marker_label
from erpstudio.acquisition.devices.ports import UNREADABLE, PortReader
from erpstudio.errors import UserError, listing
from erpstudio.processing.marker_streams import StreamDecoder
from erpstudio.processing.quality import unit_scale
from erpstudio.processing.signal import Array
from erpstudio.storage.readers.binary.xdf_chunks import whole_chunks
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import (
    MIN_EEG_SFREQ,
    Annotation,
    ParsedFile,
    array_reader,
    check_channel_count,
    check_limits,
    reading_as,
)

Stream = dict[str, Any]
# These two are judgements.
_HEAD_BYTES = 1 << 20  # searched for the streams' headers
_MAX_STREAM_OFFSET = 3600.0  # seconds between two streams of one recording, which no delay explains
_UNTYPED = ("", "data", "signal", "raw", "exg")


def _children(node: Any, *keys: str) -> list[Any]:
    """Return the elements at a path in pyxdf's XML, where every child is a list."""
    found = [node]
    for key in keys:
        found = found[0].get(key, []) if found and isinstance(found[0], dict) else []
    return found


def _text(node: Any, *keys: str) -> str:
    return next((one.strip() for one in _children(node, *keys) if isinstance(one, str)), "")


def _field(stream: Stream, key: str) -> str:
    return _text(stream["info"], key)


def _rate(stream: Stream) -> float:
    return float(_field(stream, "nominal_srate") or 0)


def _title(stream: Stream) -> str:
    about = f"{_field(stream, 'type') or 'no type'}, {len(stream['time_stamps'])} samples"
    return f"{stream['info']['stream_id']}: {_field(stream, 'name')} ({about})"


@contextmanager
def _quiet() -> Iterator[list[logging.LogRecord]]:
    """Keep pyxdf's log off the console; yield its errors."""
    errors: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep)
    try:
        with np.errstate(all="ignore"):
            yield errors
    finally:
        logger.removeFilter(keep)


def _load(file: IO[bytes]) -> tuple[list[Stream], bool]:
    """Return the streams, on one clock but with their stamps not smoothed, and whether any part was damaged."""
    import pyxdf

    with _quiet() as errors:
        return pyxdf.load_xdf(file, dejitter_timestamps=False)[0], bool(errors)


def _refuse_if_too_wide(path: Path, file: IO[bytes]) -> None:
    """The streams' headers come first, so the refusal need not wait for the samples."""
    for header in re.findall(rb"(?s)<info>(.{0,4096}?)<desc", file.read(_HEAD_BYTES)):
        if re.search(rb"(?i)<type>eeg<", header) and (count := re.search(rb"<channel_count>(\d{1,9})<", header)):
            check_channel_count(path, int(count[1]))
    file.seek(0)


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read the EEG stream, with the markers of all marker streams."""
    with reading_as(path, "XDF"):
        with whole_chunks(path) as (file, cut):
            if not options.stream:
                _refuse_if_too_wide(path, file)
            streams, damaged = _load(file)
        warnings = []
        if cut or damaged:
            warnings.append("The file is cut short or damaged, as after a crash. What is whole was read.")
        eeg = _choose(path, streams, options.stream, warnings)
        data = eeg["time_series"].T
        check_limits(path, len(data), _rate(eeg) or MIN_EEG_SFREQ)
        description = describe_stream(_header(eeg, warnings))
        channels = description.channels
        parsed = ParsedFile(
            path=path,
            format="XDF",
            ch_names=[one.name for one in channels],
            ch_types=[one.kind for one in channels],
            sfreq=_rate(eeg),
            n_samples=data.shape[1],
            read=array_reader(_with_ports_read(data, channels, warnings)),
            unit=None,
            annotations=[
                marker for stream in streams if stream is not eeg for marker in _markers(stream, eeg, warnings)
            ],
            stamps=eeg["time_stamps"],
            info_fields={"device": description.device, "reference": description.reference, **_kind(eeg)},
            warnings=warnings,
        )
        parsed.state_units([one.scale or unit_scale(one.unit) for one in channels])
        parsed.counter = next((row for row, one in zip(data, channels, strict=True) if one.kind == "counter"), None)
        return parsed


def _fields(node: Any) -> dict[str, str]:
    return {tag.lower(): _text(node, tag) for tag in node} if isinstance(node, dict) else {}


def _header(stream: Stream, warnings: list[str]) -> StreamHeader:
    """Return what the stream says of itself, by which its connector is known as it is live."""
    info, count = stream["info"], int(_field(stream, "channel_count"))
    channels = _children(info, "desc", "channels", "channel")
    if len(channels) != count:
        if channels:
            warnings.append(f"The stream describes {len(channels)} channels but has {count}.")
        channels = [None] * count
    return StreamHeader(
        _field(stream, "name"),
        _field(stream, "source_id"),
        _rate(stream),
        tuple(map(_fields, channels)),
        _text(info, "desc", "acquisition", "manufacturer") or _text(info, "desc", "manufacturer"),
        _fields(next(iter(_children(info, "desc", "reference")), None)),
    )


def _with_ports_read(data: Array, channels: Sequence[Channel], warnings: list[str]) -> Array:
    ports = {row: one.port for row, one in enumerate(channels) if one.port != "plain"}
    if ports:
        data = data.astype(np.result_type(data, np.float32))
    for row, port in ports.items():
        data[row] = 0 if port in UNREADABLE else PortReader(port).read(data[row])
    warnings += [why for port, why in UNREADABLE.items() if port in ports.values()]
    return data


def _kind(stream: Stream) -> dict[str, str]:
    return {"kind": "simulated"} if _text(stream["info"], "desc", "simulated") else {}


def _choose(path: Path, streams: list[Stream], wanted: str | None, warnings: list[str]) -> Stream:
    numeric = [one for one in streams if _field(one, "channel_format") != "string" and len(one["time_stamps"]) > 1]
    everything = listing(map(_title, streams))
    if wanted:
        numeric = [one for one in numeric if wanted in (_field(one, "name"), str(one["info"]["stream_id"]))]
        if not numeric:
            raise UserError(f"{path} has no stream of samples called {wanted!r}. Give `stream` one of {everything}.")
    untyped = [one for one in numeric if _field(one, "type").lower() in _UNTYPED and _rate(one) >= MIN_EEG_SFREQ]
    found = [one for one in numeric if "eeg" in _field(one, "type").lower()] or (numeric if wanted else untyped)
    if not found:
        raise UserError(f"{path} holds no EEG. Its streams are {everything}. If one is EEG, name it with `stream`.")
    # Emotiv's and other programs' streams of quality and band power have "EEG" in their type too.
    found = [one for one in found if _field(one, "type").lower() == "eeg"] or found
    chosen = max(found, key=lambda one: one["time_series"].size)
    if len(found) > 1:
        others = listing(_title(one) for one in found if one is not chosen)
        warnings.append(f"The largest EEG stream was read, {_title(chosen)}. For {others}, give `stream` its number.")
    return chosen


def _markers(stream: Stream, eeg: Stream, warnings: list[str]) -> list[Annotation]:
    """Return a marker stream's markers, read as they are live."""
    kind, values, stamps = _field(stream, "type").lower(), stream["time_series"], stream["time_stamps"]
    is_text = _field(stream, "channel_format") == "string"
    named = any(word in kind for word in ("marker", "event", "trigger", "stim"))
    if not len(stamps) or not (is_text or named or (not _rate(stream) and values.shape[1] == 1 and kind in _UNTYPED)):
        return []
    connector, source = find_connector(_header(stream, [])), stream["info"]["stream_id"]
    warnings += filter(None, [connector.marker_caution])
    apart = max(stamps[0] - eeg["time_stamps"][-1], eeg["time_stamps"][0] - stamps[-1])
    if apart > _MAX_STREAM_OFFSET and connector.stamps_markers:
        warnings.append(
            f"{_field(stream, 'name')} and {_field(eeg, 'name')} are stamped by different clocks, {apart / 3600:,.0f} "
            "hours apart, as when one program uses Unix time. These markers cannot be placed. Have both programs stamp "
            "with LSL's local_clock(), or give the markers with `events_file`."
        )
        return []
    decoder = StreamDecoder(_rate(stream), is_text, connector.reports_port)
    found = decoder.read(values, stamps, last=True)
    warnings += decoder.warnings
    return [Annotation(one.stamp, marker_label(connector, one.label), 0.0, one.details, source) for one in found]
