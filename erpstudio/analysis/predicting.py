"""Applying a model to files."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from erpstudio.analysis.dataset.epochs import cut_for_model, markers_of
from erpstudio.analysis.dataset.grids import Grid
from erpstudio.analysis.dataset.loading import subject_of
from erpstudio.decoding.model import Model
from erpstudio.errors import UserError, listing
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import StoredEpochs
from erpstudio.processing.trials import Trials
from erpstudio.progress import Progress, silent
from erpstudio.storage.predictions import Prediction
from erpstudio.storage.readers.inputs import find_included
from erpstudio.storage.readers.options import using
from erpstudio.storage.readers.registry import ReadOptions, read_file


@dataclass(frozen=True)
class Predictions:
    """Rows in the order of their files and onsets, and what the user should know of them."""

    rows: tuple[Prediction, ...]
    classes: tuple[str, ...]
    warnings: tuple[str, ...]
    simulated: bool
    """Whether the model's training data, or any of the files, was simulated."""


def predict_files(
    model: Model,
    inputs: Sequence[Path | str],
    events: Mapping[str, str] | None = None,
    reading: ReadOptions | None = None,
    progress: Progress = silent,
) -> Predictions:
    """Classify at every marker that training did not set aside, or only at those in `events`."""
    phases = model.processing.phases
    anything = Labeller(
        phases, model.classes, model.events, others=True, ignored=model.ignored, keyboard=model.keyboard
    )
    labeller = Labeller(phases, (), events, keyboard=model.keyboard) if events else anything
    rows: list[Prediction] = []
    warnings = ["This model was trained on SIMULATED data."] if model.simulated else []
    warnings += model.warnings
    simulated = model.simulated
    entries = find_included(inputs, warnings)
    averages: dict[tuple[str, str], list[Trials]] = defaultdict(list)
    found: set[str] = set()
    order: dict[str, int] = {}
    for done, entry in enumerate(entries):
        progress("Predicting", done, len(entries))
        file = read_file(entry.path, using(model.electrodes, reading), labeller.events)
        order.setdefault(str(file.path), done)
        found.update(markers_of(file))
        subject = subject_of(entry, file)
        every = isinstance(file, StoredEpochs) and not events
        epochs = cut_for_model(file, model, replace(labeller, ignored=()) if every else labeller, subject)
        warnings += [f"{entry.path.name}: {warning}" for warning in file.warnings] + epochs.warnings
        if file.info.kind == "simulated":
            warnings.append(f"{entry.path.name} is SIMULATED data.")
            simulated = True
        for phase in model.phases.keys() & epochs.trials.keys():
            if epochs.trials[phase].averaged:  # a participant's averages go in together, even from separate files
                averages[phase, subject].append(_on_grid(model, phase, epochs.trials[phase]))
            else:
                rows += _classify(model, phase, epochs.trials[phase], warnings)
    for (phase, _), parts in averages.items():
        rows += _classify(model, phase, Trials.join(parts), warnings)
    progress("Predicting", len(entries), len(entries))
    if not rows:
        raise UserError(
            f"There is no whole trial to predict; the markers are: {listing(sorted(found))}. "
            "Give files with marked trials, or name the trials' markers with `events`."
        )
    rows.sort(key=lambda row: (order[row.file], row.onset or 0.0))
    return Predictions(tuple(rows), model.classes, tuple(dict.fromkeys(warnings)), simulated)


def _on_grid(model: Model, phase: str, trials: Trials) -> Trials:
    task = model.phases[phase].decoder.task
    return Grid(task.sfreq, task.tmin, model.phases[phase].n_times).resample(trials)


def _classify(model: Model, phase: str, trials: Trials, warnings: list[str]) -> list[Prediction]:
    posteriors = model.phases[phase].classify(trials)
    warnings += posteriors.caveats
    return [
        Prediction(
            file=str(trials.files[row]),
            onset=None if np.isnan(trials.onsets[row]) else float(trials.onsets[row]),
            marker=str(trials.markers[row]),
            predicted=str(posteriors.predicted[row]),
            rejected=bool(trials.rejected[row]),
            probabilities=dict(zip(posteriors.classes, posteriors.probabilities[row].tolist(), strict=True)),
        )
        for row in range(len(trials))
    ]
