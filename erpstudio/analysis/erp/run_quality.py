"""How good one file's EEG is."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from erpstudio.analysis.dataset.epochs import EegFile, erp_epochs, markers_of, phases_in
from erpstudio.errors import listing
from erpstudio.processing.channels.reference import usable_reference
from erpstudio.processing.labels import Labeller
from erpstudio.processing.quality import assess
from erpstudio.processing.rejection import RejectionLog
from erpstudio.processing.signal import Recording
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.storage.readers.registry import read_file

_SEGMENTS, _SEGMENT_SECONDS = 5, 4.0
"""Judgements. Evenly spaced segments stand for the file, so that a long one is assessed as quickly as a short one."""


@dataclass(frozen=True)
class RunQuality:
    """The figures that tell whether a run is worth analysing."""

    path: Path
    seconds: float | None
    """None for stored epochs and averages."""
    sfreq: float
    n_channels: int
    n_markers: int
    lost_seconds: float
    faults: dict[str, str]
    """Electrodes that were marked bad, or were flat, railed, noisy or full of mains for most of the run."""
    rms: float | None
    """Of the median electrode from 1 to 40 Hz, in volts."""
    simulated: bool
    warnings: tuple[str, ...]
    n_trials: int | None = None
    n_rejected: int | None = None
    culprits: tuple[str, ...] = ()
    """The electrodes behind most rejections."""

    @property
    def summary(self) -> str:
        """What is wrong, in a short line."""
        parts = [f"{self.n_rejected} of {self.n_trials} epochs rejected"] if self.n_rejected else []
        if self.lost_seconds:
            parts.append(f"{self.lost_seconds:.2g} s lost")
        for state in dict.fromkeys(self.faults.values()):
            parts.append(f"{state}: {listing((name for name, own in self.faults.items() if own == state), 4)}")
        return "; ".join(parts) or "No fault found"


def run_quality(path: Path | str, protocol: Protocol | None = None) -> RunQuality:
    """Assess a file. Counting its rejected trials takes a protocol, and a pass over the whole signal."""
    file = read_file(path)
    labeller = protocol and Labeller.of(protocol)
    usable = isinstance(file, Recording) and file.info.good_names
    if not (usable and protocol and labeller and phases_in(file, labeller)):
        return assess_file(file)
    epochs = erp_epochs(file, usable_reference(protocol.processing, [file.info]), labeller)
    return assess_file(file, epochs.rejections)


def assess_file(file: EegFile, log: RejectionLog | None = None) -> RunQuality:
    """Look at a few seconds from all over the file. `log` says which epochs are left out of its ERPs."""
    info = file.info
    quality = RunQuality(
        path=file.path,
        seconds=None,
        sfreq=info.sfreq,
        n_channels=len(info.eeg_names),
        n_markers=len(markers_of(file)),
        lost_seconds=0.0,
        faults=dict.fromkeys(info.bads, "marked bad"),
        rms=None,
        simulated=info.kind == "simulated",
        warnings=file.warnings,
    )
    if log:
        culprits = tuple(name for name, _ in log.culprits.most_common(3))
        quality = replace(quality, n_trials=log.reasons.total(), n_rejected=log.n_rejected, culprits=culprits)
    if not isinstance(file, Recording):
        return quality if log or not file.counts_trials else replace(quality, n_trials=sum(file.n_averaged))
    lost = sum(event.n_samples for event in file.events if event.label == markers.GAP)
    quality = replace(quality, seconds=file.n_samples / info.sfreq, lost_seconds=lost / info.sfreq)
    rows = info.rows(info.good_names)
    if not (rows and file.n_samples):
        return quality
    size = min(round(_SEGMENT_SECONDS * info.sfreq), file.n_samples)
    starts = np.linspace(0, file.n_samples - size, _SEGMENTS + 2)[1:-1].astype(int).tolist()
    segments = [assess(file.read(start, start + size)[rows], info.sfreq, info.line_freq) for start in starts]
    usual = [Counter(one.state for one in own).most_common(1)[0][0] for own in zip(*segments, strict=True)]
    faults = {name: str(state) for name, state in zip(info.good_names, usual, strict=True) if state != "good"}
    rms = float(np.median([one.rms for segment in segments for one in segment]))
    return replace(quality, faults=quality.faults | faults, rms=rms)
