"""Keeping one copy of EEG that is given twice, so that no trial is scored by a decoder that has learned it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from erpstudio.errors import listing
from erpstudio.processing.duplicates.fingerprints import survey
from erpstudio.processing.duplicates.landmarks import SampleAxis
from erpstudio.processing.duplicates.overlaps import Overlap, find_overlaps
from erpstudio.processing.duplicates.processed import processed_copies
from erpstudio.processing.signal import Array, Event, Recording, StoredEpochs
from erpstudio.progress import Progress, silent

DUPLICATE = "BAD_duplicate"
"""Marks a stretch that is kept elsewhere, so that an epoch of any length that reaches into it is rejected."""


@dataclass(frozen=True)
class Distinct:
    """What is left of a file."""

    contents: Recording | StoredEpochs | None
    """None if it has no trial of its own."""
    fingerprints: tuple[str, ...]
    """Of the whole file."""
    warning: str = ""


def drop_duplicates(
    files: Sequence[Recording | StoredEpochs],
    is_trial: Callable[[str], object],
    window: tuple[float, float] = (0.0, 0.0),
    progress: Progress = silent,
    in_order: bool = False,
    survey: Callable[[SampleAxis], tuple[Array, tuple[str, ...]]] = survey,
) -> list[Distinct]:
    """Return each file without the trials whose `window` touches a stretch that is kept elsewhere.

    The first copy is kept. Unless `in_order`, a recording goes before epochs, a measurement before its replay, and
    more channels before fewer. `survey` reads a whole file, so a caller may give one that remembers.
    """
    order = sorted(range(len(files)), key=lambda index: () if in_order else _rank(files[index]))
    ranked = [SampleAxis(files[index]) for index in order]
    surveys = []
    for done, samples in enumerate(ranked):
        progress("Looking for duplicates", done, len(ranked))
        surveys.append(survey(samples))
    overlaps = find_overlaps(ranked, [landmarks for landmarks, _ in surveys])
    distinct = {}
    for rank, index in enumerate(order):
        contents, marks = files[index], surveys[rank][1]
        if not (own := [overlap for overlap in overlaps if overlap.file == rank]):
            distinct[index] = Distinct(contents, marks)
            continue
        originals = sorted({overlap.original for overlap in own})
        names = listing(("an earlier part of itself" if i == rank else str(files[order[i]].path) for i in originals), 3)
        left = (
            _drop_markers(contents, own, is_trial, window)
            if isinstance(contents, Recording)
            else _drop_epochs(contents, own)
        )
        n_trials, n_left = _count(contents, is_trial), _count(left, is_trial)
        stretches = _merged(own)
        n_shared = sum(stop - start for start, stop in stretches)
        if not n_left and originals != [rank] and (n_trials or n_shared >= ranked[rank].segment):
            distinct[index] = Distinct(None, marks, f"{contents.path} holds the same EEG as {names}, and is left out.")
            continue
        extent = f" for {n_shared / contents.info.sfreq:.0f} s" if isinstance(contents, Recording) else ""
        warning = (
            f"{contents.path} holds the same EEG as {names}{extent}. "
            f"One copy is kept, which leaves out {n_trials - n_left} of this file's {n_trials} trials."
        )
        distinct[index] = Distinct(left, marks, warning)
    return _warn_of_processed_copies([distinct[index] for index in range(len(files))], is_trial)


def _warn_of_processed_copies(distinct: list[Distinct], is_trial: Callable[[str], object]) -> list[Distinct]:
    """Warn of processed copies. Both are kept, because only the user knows which version is meant."""
    left = {index: one.contents for index, one in enumerate(distinct) if one.contents is not None}
    indices, files = list(left), list(left.values())
    pairs = list(processed_copies(files, is_trial))
    for second in sorted({second for _, second in pairs}):
        own, names = distinct[indices[second]], listing((files[i].path for i, j in pairs if j == second), 3)
        warning = (
            f"{files[second].path} seems to hold the same EEG as {names}, filtered or referenced differently. "
            "Those trials then count twice, and any score is too high. Give only one version."
        )
        distinct[indices[second]] = replace(own, warning=f"{own.warning} {warning}".strip())
    return distinct


def _rank(contents: Recording | StoredEpochs) -> tuple[bool, bool, int]:
    return isinstance(contents, StoredEpochs), contents.info.kind == "replay", -len(contents.info.eeg_names)


def _count(contents: Recording | StoredEpochs, is_trial: Callable[[str], object]) -> int:
    labels = [event.label for event in contents.events] if isinstance(contents, Recording) else contents.labels
    return sum(bool(is_trial(label)) for label in labels)


def _merged(overlaps: Sequence[Overlap]) -> list[tuple[int, int]]:
    stretches: list[tuple[int, int]] = []
    for start, stop in sorted((overlap.start, overlap.stop) for overlap in overlaps):
        if stretches and start <= stretches[-1][1]:
            stretches[-1] = (stretches[-1][0], max(stop, stretches[-1][1]))
        else:
            stretches.append((start, stop))
    return stretches


def _drop_markers(
    recording: Recording, overlaps: Sequence[Overlap], is_trial: Callable[[str], object], window: tuple[float, float]
) -> Recording:
    """Take away the markers of the trials that touch the overlaps. The samples stay, for the filters' sake."""
    stretches, info = _merged(overlaps), recording.info
    first, last = (round(time * info.sfreq) + round(info.marker_lag * info.sfreq) for time in window)
    samples = np.array([event.sample for event in recording.events])
    touching = np.zeros(len(samples), dtype=bool)
    for start, stop in stretches:
        touching |= (samples + last >= start) & (samples + first < stop)
    events = [Event(start, DUPLICATE, stop - start) for start, stop in stretches]
    events += [one for one, hit in zip(recording.events, touching, strict=True) if not (hit and is_trial(one.label))]
    return replace(recording, events=tuple(sorted(events, key=lambda event: event.sample)))


def _drop_epochs(stored: StoredEpochs, overlaps: Sequence[Overlap]) -> StoredEpochs:
    kept = np.ones(len(stored.data), dtype=bool)
    kept[[overlap.start // stored.data.shape[2] for overlap in overlaps]] = False
    return replace(
        stored,
        data=stored.data[kept],
        labels=tuple(compress(stored.labels, kept)),
        n_averaged=tuple(compress(stored.n_averaged, kept)),
        onsets=tuple(compress(stored.onsets, kept)) if stored.onsets else None,
    )
