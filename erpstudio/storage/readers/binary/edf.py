"""The European Data Format and its relatives: EDF, EDF+, BioSemi's BDF, and GDF."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import mne
import numpy as np

from erpstudio.processing.quality import unit_scale
from erpstudio.processing.signal import Array
from erpstudio.storage.readers.from_mne import parse_raw
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import Annotation, ParsedFile, check_channel_count, check_marker_count, reading_as
from erpstudio.storage.readers.text import emotiv

_ANNOTATION_SIGNALS = ("EDF Annotations", "BDF Annotations")
_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\x00]*)\x00")


@dataclass(frozen=True)
class _EdfHeader:
    discontinuous: bool
    seconds: float
    """That the header promises; negative while a recorder has not closed the file."""
    labels: list[str]
    units: list[str]
    record_bytes: list[int]
    """Of each signal in one record."""

    @property
    def annotation_bytes(self) -> list[slice]:
        """Where a record holds annotations."""
        edges = [0, *accumulate(self.record_bytes)]
        return [slice(*edges[row : row + 2]) for row, label in enumerate(self.labels) if label in _ANNOTATION_SIGNALS]


def _header(path: Path) -> _EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(256).replace(b"\0", b" ")
        count = int(fixed[252:256])
        signals = file.read(256 * count).replace(b"\0", b" ")
    width = 3 if fixed[:1] == b"\xff" else 2
    labels = [signals[16 * row : 16 * row + 16].decode("latin-1").strip() for row in range(count)]
    sizes = [width * int(signals[216 * count + 8 * row :][:8]) for row in range(count)]
    units = [_decoded(signals[96 * count + 8 * row :][:8].decode("latin-1"), None) for row in range(count)]
    return _EdfHeader(fixed[195:197] == b"+D", int(fixed[236:244]) * float(fixed[244:252]), labels, units, sizes)


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read any of them."""
    name = path.suffix[1:].upper()
    with reading_as(path, name), mne.use_log_level("error"):
        if name == "GDF":
            return _parse(path, name, mne.io.read_raw_gdf(path), None)
        header = _header(path)
        check_channel_count(path, len(header.labels) - sum("Annotations" in label for label in header.labels))
        _count_annotations(path, header)
        reader = mne.io.read_raw_bdf if name == "BDF" else mne.io.read_raw_edf
        # Latin-1 reads any bytes. The standard says UTF-8, and many writers use their own code page.
        parsed = _parse(path, name, reader(path, encoding="latin-1"), header)
        if header.discontinuous:
            parsed.stamps, parsed.annotations = _records(path, header, parsed)
        parsed.annotations = [
            Annotation(one.time, _decoded(one.label, options.encoding), one.duration) for one in parsed.annotations
        ]
    if (seconds := parsed.n_samples / parsed.sfreq) < header.seconds - 1 / parsed.sfreq:
        parsed.warnings.append(f"The file is cut short: it holds {seconds:g} s of the {header.seconds:g} s recorded.")
    if emotiv.has_columns(parsed.ch_names):
        emotiv.adapt(parsed)
    return parsed


def _annotation_texts(path: Path, header: _EdfHeader) -> Iterator[bytes]:
    """Yield the annotations of each record."""
    size, top, spans = sum(header.record_bytes), 256 * (len(header.labels) + 1), header.annotation_bytes
    with path.open("rb") as file:
        for start in range(top, path.stat().st_size - size + 1, size) if spans else ():
            parts = []
            for span in spans:
                file.seek(start + span.start)
                parts.append(file.read(span.stop - span.start))
            yield b"".join(parts)


def _count_annotations(path: Path, header: _EdfHeader) -> None:
    """Refuse too many before MNE reads them. A list of them is a time and some texts, each of which ends in 0x14."""
    count = 0
    for text in _annotation_texts(path, header):
        count += text.count(b"\x14") - text.count(b"\x14\x00") - text.count(b"\x14\x14")
        check_marker_count(path, count)


def _parse(path: Path, name: str, raw: Any, header: _EdfHeader | None) -> ParsedFile:
    """MNE scales the units that it knows by their exact spelling, and passes any other number on as volts."""
    parsed = parse_raw(path, name, raw, 1.0)
    extras = raw._raw_extras[0]
    parsed.multipliers = [float(one) for one in extras["units"]]
    stated = [unit_scale(header.units[signal]) if header else None for signal in extras["sel"]]
    parsed.state_units([known if known != 1 else own for known, own in zip(parsed.multipliers, stated, strict=True)])
    return parsed


def _decoded(label: str, encoding: str | None) -> str:
    try:
        return label.encode("latin-1").decode(encoding or "utf-8")
    except UnicodeError:
        return label


def _records(path: Path, header: _EdfHeader, parsed: ParsedFile) -> tuple[Array, list[Annotation]]:
    """Return the times of a discontinuous file's samples and annotations. MNE takes its records to be adjacent."""
    starts, timed = [], []
    for found in map(_ANNOTATION.findall, _annotation_texts(path, header)):
        starts.append(float(found[0][0]))
        for onset, duration, texts in found:
            labels = filter(None, texts.split(b"\x14"))
            timed += [Annotation(float(onset), label.decode("latin-1"), float(duration or 0)) for label in labels]
    within = np.arange(parsed.n_samples // len(starts)) / parsed.sfreq
    return (np.array(starts)[:, None] + within).ravel(), timed
