"""Saying what a file holds."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from erpstudio.errors import listing
from erpstudio.processing.labels import VALUE
from erpstudio.processing.signal import Recording
from erpstudio.protocol import markers
from erpstudio.storage.readers.assembling import assemble
from erpstudio.storage.readers.registry import ReadOptions, parse_file
from erpstudio.storage.readers.timeline import INFERRED


@dataclass(frozen=True)
class FileSummary:
    """A file's contents. These are the fields of ``erpstudio inspect --json``."""

    file: str
    format: str
    contents: str
    """continuous, epochs or averages."""
    kind: str
    """real, simulated or replay."""
    sfreq: float
    n_samples: int
    """That the file holds; of epochs and averages, in each."""
    seconds: float
    """With the gaps."""
    tmin: float | None
    eeg_channels: list[str]
    bad_channels: list[str]
    other_channels: dict[str, str]
    """Their types, by name."""
    events: dict[str, int]
    """The file's own markers, or its epochs, by label."""
    gaps: int
    lost_samples: int
    warnings: list[str]


def _values_warnings(recording: Recording) -> list[str]:
    values = defaultdict(set)
    for event in recording.events:
        if isinstance(value := event.details.get(VALUE), str):
            values[event.label].add(value)
    return [
        f"The marker {label} has several values, which `events` can name too: {listing(sorted(own))}."
        for label, own in values.items()
        if len(own) > 1
    ]


def describe(path: Path | str, options: ReadOptions | None = None) -> FileSummary:
    """Read a file, and sum it up."""
    options = options or ReadOptions()
    parsed = parse_file(Path(path), options)
    contents = assemble(parsed, options)
    info, warnings = contents.info, list(contents.warnings)
    if isinstance(contents, Recording):
        what, tmin, length, n_samples = "continuous", None, contents.n_samples, parsed.n_samples
        labels = [event.label for event in contents.events if INFERRED not in event.details]
        gaps = [event.n_samples for event in contents.events if event.label == markers.GAP]
        warnings += _values_warnings(contents)
        if markers.GAP in labels:
            warnings.append(f"Gaps marked in the file: {labels.count(markers.GAP)}. Trials that span one are rejected.")
    else:
        what = "averages" if contents.averaged else "epochs"
        tmin, labels, gaps = contents.tmin, list(contents.labels), []
        length = n_samples = contents.data.shape[2]
    return FileSummary(
        file=str(contents.path),
        format=parsed.format,
        contents=what,
        kind=info.kind,
        sfreq=info.sfreq,
        n_samples=n_samples,
        seconds=length / info.sfreq,
        tmin=tmin,
        eeg_channels=list(info.eeg_names),
        bad_channels=list(info.bads),
        other_channels={name: kind for name, kind in zip(info.ch_names, info.ch_types, strict=True) if kind != "eeg"},
        events=dict(sorted(Counter(labels).items())),
        gaps=len(gaps),
        lost_samples=sum(gaps),
        warnings=warnings,
    )
