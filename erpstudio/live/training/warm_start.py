"""Trials from a study's other recordings, for the live trainer to start from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

import numpy as np

from erpstudio.analysis.dataset.epochs import EegFile, cut_file
from erpstudio.errors import UserError
from erpstudio.live.training.plan import MIN_TRIALS_PER_CLASS, Plan, Provenance
from erpstudio.processing.channels.reference import differ_in_reference
from erpstudio.processing.duplicates.fingerprints import LANDMARK_PREFIX
from erpstudio.processing.duplicates.removal import drop_duplicates
from erpstudio.processing.evoked import average_trials
from erpstudio.processing.filters import regrid
from erpstudio.processing.trials import Trials
from erpstudio.protocol import markers
from erpstudio.storage.bids.run import Run
from erpstudio.storage.readers.registry import read_file

_MAX_BYTES = 400_000_000
"""Of other recordings' epochs, in all. A judgement, which bounds the trainer's memory and the time of a fit."""
_NOT_USED = "An earlier recording is not used."


def load_earlier_trials(plan: Plan) -> tuple[dict[str, Trials], Provenance, list[str]]:
    """Return the trials by phase, this participant's last; where they came from; and why any file is not used."""
    runs = [*sorted(plan.earlier, key=attrgetter("subject")), *plan.resumed]
    n_subjects = len({run.subject for run in runs})
    parts: dict[str, list[Trials]] = defaultdict(list)
    kinds: dict[str, str] = {}
    warnings: list[str] = []
    for subject, own_runs in groupby(_open_distinct(plan, runs, warnings), lambda opened: opened[0].subject):
        own: dict[str, list[Trials]] = defaultdict(list)
        for run, contents, marks in own_runs:
            try:
                if _is_replayed(marks, plan.replayed):
                    raise UserError(f"{run.name} holds the EEG that is being replayed.")
                if plan.config.processing.reference == "recorded" and differ_in_reference(
                    [contents.info.reference, plan.reference]
                ):
                    raise UserError(
                        f"{run.name} was recorded against {contents.info.reference}, and not {plan.reference}."
                    )
                for phase, trials in _cut(plan, contents, subject).items():
                    own[phase].append(trials)
                kinds |= dict.fromkeys([*marks, *run.metadata().get("replayed", ())], contents.info.kind)
            except UserError as error:
                warnings.append(f"{_NOT_USED} {error}")
        for phase, sets in own.items():
            parts[phase].append(_condense(plan, Trials.join(sets), n_subjects))
    by_phase = {phase: Trials.join(sets) for phase, sets in parts.items()}
    return by_phase, Provenance("simulated" in kinds.values(), tuple(kinds)), warnings


def _open_distinct(plan: Plan, runs: list[Run], warnings: list[str]) -> list[tuple[Run, EegFile, tuple[str, ...]]]:
    """Open the runs, with one copy of any EEG that they share, and with their fingerprints."""
    opened = []
    for run in runs:
        try:
            opened.append((run, read_file(run.vhdr)))
        except UserError as error:
            warnings.append(f"{_NOT_USED} {error}")
    specs = plan.config.processing.epochs.values()
    window = min(spec.tmin for spec in specs), max(spec.tmax for spec in specs)
    distinct = drop_duplicates([contents for _, contents in opened], plan.labeller, window)
    warnings += [one.warning for one in distinct if one.warning]
    return [
        (run, one.contents, one.fingerprints) for (run, _), one in zip(opened, distinct, strict=True) if one.contents
    ]


def _is_replayed(marks: Sequence[str], replayed: Sequence[str]) -> bool:
    """Go by landmarks where both sides have them: first samples alone may be a calibration signal."""
    own, other = ({mark for mark in side if mark.startswith(LANDMARK_PREFIX)} for side in (marks, replayed))
    return bool(own & other if own and other else set(marks) & set(replayed))


def _cut(plan: Plan, contents: EegFile, subject: str) -> dict[str, Trials]:
    """Cut a file's labelled trials to this recording's channels and rate."""
    cut = cut_file(contents, plan.config.processing, plan.labeller, subject, plan.ch_names)
    by_phase = {}
    for phase in cut.trials.keys() - {markers.EYES}:
        if trials := cut.trials[phase].take(cut.trials[phase].labels != markers.FREE):
            tmin, n_times = plan.grid(phase)
            data = regrid(trials.data, trials.sfreq, trials.tmin, plan.sfreq, tmin, n_times)
            by_phase[phase] = replace(trials, data=data, sfreq=plan.sfreq, tmin=tmin)
    return by_phase


def _condense(plan: Plan, trials: Trials, n_subjects: int) -> Trials:
    """Keep a participant's averages, or as many of their usable trials as leave retraining quick."""
    trials = trials.take(np.isin(trials.rejected, plan.config.tolerated))
    if plan.config.method.unit == "average":
        return average_trials(trials) if n_subjects > 1 else trials
    most = max(_MAX_BYTES // (n_subjects * max(trials.data[:1].nbytes, 1)), 1)
    if len(trials) <= most:
        return trials
    labels = set(trials.labels)
    each = max(most // len(labels), MIN_TRIALS_PER_CLASS)
    return trials.take(np.sort([row for label in labels for row in np.flatnonzero(trials.labels == label)[:each]]))
