"""One name for every program's mark of a break in the signal, so that no trial or filter runs across one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from erpstudio.processing.signal import Array, Event
from erpstudio.protocol import markers
from erpstudio.storage.readers.parsed import Annotation, ParsedFile

_SEAM = re.compile(
    r"(?i)(?:(?:comment|stimulus|marker)/)?(?:"
    r"(?:bad[ _]|edge )?boundary|-99(?:\.0*)?"  # EEGLAB, MNE's joined recordings, and ERPLAB
    r"|(?:new segment|dc correction|buffer overflow)(?:[/,:].*)?"  # Brain Products, also when exported as EDF+
    r"|epoc|break cnt"  # EGI
    r"|(?:900[12]/)?amplifier (?:dis|re)connected"  # ANT Neuro and Nicolet
    r"|recording (?:paused|resumed)|(?:segment: )?rec start(?: .*)?"  # Nicolet and Nihon Kohden
    r")"
)
_FILLED = ("BAD_ACQ_SKIP", "BAD_disconnection")
"""MNE's names for a pause that the file has samples for."""
_GDF_NEW_SEGMENT = "32766"


def name_pauses(parsed: ParsedFile) -> None:
    """Call each mark of a pause a gap. ERP Studio's own recordings have theirs so named already."""
    if parsed.native:
        return
    labels = {one.label for one in parsed.events}
    labels.update(one.label for one in (*parsed.annotations, *parsed.external_annotations))
    seams = {label for label in labels if _SEAM.fullmatch(label.strip())}
    if parsed.format.endswith(("GDF", "GDF)")):
        seams.add(_GDF_NEW_SEGMENT)
    # EEGLAB and MNE put a seam half a sample before the first sample after it. Its duration is what was cut out.
    nudge = 0.25 / parsed.sfreq if parsed.sfreq else 0.0

    def named(one: Annotation) -> Annotation:
        if one.label in seams:
            return Annotation(one.time + nudge, markers.GAP)
        return replace(one, label=markers.GAP) if one.label in _FILLED else one

    parsed.events = [Event(one.sample, markers.GAP) if one.label in seams else one for one in parsed.events]
    parsed.annotations = [named(one) for one in parsed.annotations]
    parsed.external_annotations = [named(one) for one in parsed.external_annotations]


def distinct_pauses(events: list[Event], gaps: Sequence[Event], n_samples: int) -> list[Event]:
    """Drop the seams at either end, which part nothing, and those that are marked twice or border on a gap."""
    taken, kept = {edge for gap in gaps for edge in (gap.sample, gap.sample + gap.n_samples)}, []
    for event in events:
        if event.label == markers.GAP and not event.n_samples:
            if not 0 < event.sample < n_samples or taken & {event.sample - 1, event.sample}:
                continue
            taken.add(event.sample)
        kept.append(event)
    return kept


def interpolated_spans(made_up: Array) -> list[Event]:
    """Mark the rows that a device's software made up for samples that it lost."""
    edges = np.flatnonzero(np.diff(made_up, prepend=False, append=False)).reshape(-1, 2)
    return [Event(start, "BAD_interpolated", stop - start) for start, stop in edges.tolist()]
