"""Trials from a study's other recordings, for the live trainer to start from."""

from collections import defaultdict
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

import numpy as np

from erpstudio.analysis.cutting import Contents, cut_file, fingerprint
from erpstudio.errors import UserError
from erpstudio.live.plan import FEWEST_TRIALS, Borrowed, Plan
from erpstudio.processing.averages import average_trials
from erpstudio.processing.filters import regrid
from erpstudio.processing.trials import Trials
from erpstudio.protocol import markers
from erpstudio.storage.reading import read_file

_MOST_BYTES = 400_000_000


def borrow(plan: Plan) -> tuple[dict[str, Trials], Borrowed, list[str]]:
    """Return the trials by phase, this participant's last; where they came from; and why any file is not used."""
    runs = [*sorted(plan.earlier, key=attrgetter("subject")), *plan.resumed]
    n_subjects = len({run.subject for run in runs})
    parts: dict[str, list[Trials]] = defaultdict(list)
    kinds: dict[str, str] = {}
    warnings = []
    for subject, own_runs in groupby(runs, attrgetter("subject")):
        own: dict[str, list[Trials]] = defaultdict(list)
        for run in own_runs:
            try:
                contents = read_file(run.vhdr)
                marks = [fingerprint(contents), *run.facts().get("replayed", ())]
                if set(marks) & set(plan.replayed):
                    raise UserError(f"{run.name} holds the EEG that is being replayed.")
                for phase, trials in _cut(plan, contents, subject).items():
                    own[phase].append(trials)
                kinds |= dict.fromkeys(marks, contents.info.kind)
            except UserError as error:
                warnings.append(f"An earlier recording is not used. {error}")
        for phase, sets in own.items():
            parts[phase].append(_condense(plan, Trials.join(sets), n_subjects))
    by_phase = {phase: Trials.join(sets) for phase, sets in parts.items()}
    return by_phase, Borrowed("simulated" in kinds.values(), tuple(kinds)), warnings


def _cut(plan: Plan, contents: Contents, subject: str) -> dict[str, Trials]:
    """Cut a file's labelled trials to this recording's channels and rate."""
    cut = cut_file(contents, plan.recipe.processing, plan.labeller, subject, plan.ch_names)
    by_phase = {}
    for phase in cut.trials.keys() - {markers.EYES}:
        if trials := cut.trials[phase].take(cut.trials[phase].labels != markers.FREE):
            tmin, n_times = plan.grid(phase)
            data = regrid(trials.data, trials.sfreq, trials.tmin, plan.sfreq, tmin, n_times)
            by_phase[phase] = replace(trials, data=data, sfreq=plan.sfreq, tmin=tmin)
    return by_phase


def _condense(plan: Plan, trials: Trials, n_subjects: int) -> Trials:
    """Keep a participant's averages, or as many of their usable trials as leave retraining quick."""
    trials = trials.take(np.isin(trials.rejected, plan.recipe.tolerated))
    if plan.recipe.method.unit == "average":
        return average_trials(trials) if n_subjects > 1 else trials
    most = max(_MOST_BYTES // (n_subjects * max(trials.data[:1].nbytes, 1)), 1)
    if len(trials) <= most:
        return trials
    labels = set(trials.labels)
    each = max(most // len(labels), FEWEST_TRIALS)
    return trials.take(np.sort([row for label in labels for row in np.flatnonzero(trials.labels == label)[:each]]))
