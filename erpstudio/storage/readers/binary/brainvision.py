"""BrainVision's three files: recordings from Recorder and the V-Amp, and Analyzer's exports, whole or in segments."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import mode

import mne

from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.labels import trigger_code
from erpstudio.processing.quality import channel_type, unit_scale
from erpstudio.protocol import markers
from erpstudio.storage.readers.binary.brainvision_header import (
    FORMAT,
    ChannelEntry,
    Header,
    binary_samples,
    text_samples,
)
from erpstudio.storage.readers.from_mne import from_annotations, parse_raw
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import (
    NO_TIME_ZERO,
    Annotation,
    Epoching,
    ParsedFile,
    array_reader,
    check_marker_count,
    reading_as,
)
from erpstudio.storage.readers.text.erp_tables import participant_and_class

_NEW_SEGMENT, _TIME_ZERO = "New Segment", "Time 0"


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read a .vhdr or .ahdr, and the files beside it."""
    header = Header(path)
    if header.get("DataType", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise UserError(f"{path} holds spectra or wavelets, and no waveforms. Export a step before that transform.")
    signal, marker_file = header.part("DataFile", (".eeg", ".dat")), header.part("MarkerFile", (".vmrk", ".amrk"))
    if signal is None:
        raise UserError(f"The samples of {path} are missing. Put its .eeg file in the same folder.")
    if not signal.stat().st_size:
        raise UserError(f"{signal} holds no samples. Copy it again from where it was recorded.")
    with reading_as(path, FORMAT), mne.use_log_level("error"):
        if marker_file:
            check_marker_count(path, marker_file.read_bytes().count(b"\nMk"))
        parsed = _samples(header, signal)
        found = from_annotations(mne.read_annotations(marker_file, parsed.sfreq)) if marker_file else []
        parsed.epoching = _segments(header, parsed, found)
    # ERP Studio's later segments only repeat, for EEGLAB, the edges of its gaps.
    own = "; Written by ERP Studio" in header.text
    parsed.annotations = [_plain(one) for one in found if not (own and one.label.startswith(_NEW_SEGMENT))]
    if marker_file is None and header.get("MarkerFile"):
        parsed.warnings.append("Its .vmrk file is missing, and its markers with it. Put that in the same folder.")
    if claim := re.search(r"(?m)^(SIMULATED|REPLAY) ", header.text):
        parsed.info_fields["kind"] = claim[1].lower()
    return parsed


def _samples(header: Header, signal: Path) -> ParsedFile:
    channels, sfreq = header.channels(), 1e6 / float(header.get("SamplingInterval"))
    names = [one.name for one in channels]
    # Floats that need no scaling, as the recorder's, are read without MNE's passage through float64.
    plain = header.says("BinaryFormat", "IEEE_FLOAT_32") and all(
        one.resolution * (unit_scale(one.unit) or 1) == 1 for one in channels
    )
    if header.mne_reads_it and not plain and len(set(names)) == len(names) and all(names):
        raw = mne.io.read_raw_brainvision(header.path, overrides={"data_fname": signal.name, "marker_fname": False})
        parsed = parse_raw(header.path, FORMAT, raw, 1e-6)
        parsed.multipliers = [float(channel["range"]) for channel in raw.info["chs"]]
    else:
        if header.says("DataFormat", "BINARY"):
            read_numbers, n_samples = binary_samples(header, signal, len(names))
        else:
            data = text_samples(header, signal, len(names))
            read_numbers, n_samples = array_reader(data), data.shape[1]
        parsed = ParsedFile(header.path, FORMAT, names, [], sfreq, n_samples, read_numbers, None)
        parsed.multipliers = [1 / one.resolution for one in channels]
    parsed.ch_types = _types(header, channels)
    parsed.state_units([unit_scale(one.unit) for one in channels])
    return parsed


def _types(header: Header, channels: list[ChannelEntry]) -> list[str]:
    """A voltage is EEG, unless it has neither an electrode's name nor coordinates where other channels have them."""
    placed = {row: any(map(float, fields)) for row, fields in header.by_channel("Coordinates").items()}
    unplaced = {row for row, known in placed.items() if not known} if any(placed.values()) else set()
    types = []
    for row, channel in enumerate(channels):
        is_scalp = electrode(channel.name) or row not in unplaced or channel_type(channel.name) != "eeg"
        types.append("eeg" if unit_scale(channel.unit) and is_scalp else "misc")
    return types


def _segments(header: Header, parsed: ParsedFile, found: list[Annotation]) -> Epoching | None:
    """Return the epochs or the average of an export that was cut about markers. Each has a mark at its time zero."""
    averaged, length = header.says("Averaged", "YES"), int(header.get("SegmentDataPoints", "0"))
    length = length or (parsed.n_samples if averaged else 0)
    if not (averaged or header.says("SegmentationType", "MARKERBASED")) or not length or parsed.n_samples % length:
        return None
    n_segments, labels_at, flagged = parsed.n_samples // length, defaultdict(list), set[int]()
    zeros = {}
    for one in found:
        sample, label = round(one.time * parsed.sfreq), _plain(one).label
        if label.startswith(_TIME_ZERO):
            zeros[sample // length] = sample % length
        elif markers.is_bad_span(label):
            flagged.update(
                range(sample // length, (sample + max(round(one.duration * parsed.sfreq), 1) - 1) // length + 1)
            )
        elif not label.startswith(_NEW_SEGMENT):
            labels_at[sample].append((not one.label.startswith("Stimulus"), label))
    zero = mode(zeros.values()) if zeros else 0
    if not zeros:
        parsed.warnings.append(NO_TIME_ZERO)
    own_name = participant_and_class(parsed.path)[1]
    labels = tuple(min(labels_at[index * length + zero], default=(True, own_name))[1] for index in range(n_segments))
    parsed.format = f"{FORMAT} {'average' if averaged else 'segments'}"
    if not averaged:
        return Epoching(-zero / parsed.sfreq, labels, averaged=False, flagged=tuple(flagged))
    # An average may keep a marker of its first trial, which does not speak for the others.
    count = max(int(header.get("AveragedSegments", "1")), 1)
    return Epoching(-zero / parsed.sfreq, labels if n_segments > 1 else (own_name,), True, (count,) * n_segments)


def _plain(marker: Annotation) -> Annotation:
    """Keep MNE's ``Stimulus/S  1``, which says which port a code came from, but let words stand alone."""
    kind, _, text = marker.label.partition("/")
    if kind == "BAD Interval":
        return replace(marker, label="BAD_interval")
    if markers.is_bad_span(kind):
        return replace(marker, label=marker.label.rstrip("/"))
    if text and (kind == "Comment" or (kind == "Stimulus" and not trigger_code(text))):
        return replace(marker, label=text)
    return marker
