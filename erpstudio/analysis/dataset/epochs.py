"""Cutting one file into epochs, for decoding or for measuring ERPs, and joining a participant's files."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from erpstudio.analysis.dataset.grids import Grid, join_trials
from erpstudio.decoding.model import Model
from erpstudio.processing.channels.interpolation import Interpolation
from erpstudio.processing.channels.reference import Derivation
from erpstudio.processing.epochs import Pipeline, subtract_baseline
from erpstudio.processing.erp_epochs import FileEpochs
from erpstudio.processing.evoked import RunningAverage, average_trials
from erpstudio.processing.labels import Labeller
from erpstudio.processing.rejection import RejectionLog
from erpstudio.processing.signal import Recording, StoredEpochs
from erpstudio.processing.trials import BY_HAND, SPANS_GAP, TOO_LARGE, Trial, Trials
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import Preprocessing

EegFile = Recording | StoredEpochs


@dataclass
class EpochSet:
    """Epochs by phase, with a count of those that were rejected."""

    trials: dict[str, Trials] = field(default_factory=dict)
    rejections: RejectionLog = field(default_factory=RejectionLog)
    warnings: list[str] = field(default_factory=list)


def markers_of(file: EegFile) -> list[str]:
    """Return a file's markers, or the names of its epochs."""
    return [event.label for event in file.events] if isinstance(file, Recording) else list(file.labels)


def phases_in(file: EegFile, labeller: Labeller) -> set[str]:
    """Return the phases that a file has trials of."""
    return {phase for phase, _ in filter(None, map(labeller, set(markers_of(file))))}


def cut_file(
    file: EegFile,
    settings: Preprocessing,
    labeller: Labeller,
    subject: str,
    ch_names: Sequence[str] | None,
    average: bool = False,
) -> EpochSet:
    """Cut epochs for a decoder, causally, as the live loop does. `average` averages a recording's as they are cut."""
    if isinstance(file, StoredEpochs):
        return _prepare_stored(file, settings, labeller, subject, ch_names)
    pipeline = Pipeline(file.info, settings, labeller, ch_names, where=str(file.path))
    epochs = (_average if average else _collect)(pipeline.run(file), pipeline, file, subject)
    if pipeline.n_unfinished:
        epochs.warnings.append(
            f"{file.path.name}: the file ends during {pipeline.n_unfinished} of its trials, which are left out."
        )
    return epochs


def cut_for_model(file: EegFile, model: Model, labeller: Labeller, subject: str) -> EpochSet:
    """Cut epochs for a saved model. Bad channels that it needs are interpolated, as they are live."""
    interpolation = Interpolation(file.info, model.electrodes)
    file = file.transformed(interpolation.info, interpolation.apply)
    epochs = cut_file(file, model.processing, labeller, subject, model.ch_names)
    epochs.warnings += [f"{file.path.name}: {warning}" for warning in interpolation.warnings]
    return epochs


def erp_epochs(
    file: EegFile, settings: Preprocessing, labeller: Labeller, subject: str = "", ch_names: Sequence[str] | None = None
) -> EpochSet:
    """Cut labelled epochs for measuring ERPs, after filtering at zero phase."""
    if isinstance(file, StoredEpochs):
        return _prepare_stored(file, settings, labeller, subject, ch_names)
    pipeline = FileEpochs(file, settings, labeller, ch_names)
    labelled = (trial for trial in pipeline if trial.phase != markers.EYES and trial.label != markers.FREE)
    return _collect(labelled, pipeline, file, subject)


def join_epochs(sets: Iterable[EpochSet], average: bool = False) -> EpochSet:
    """Join labelled epochs by phase. With `average`, they are one participant's, and give one average of each class.

    Trials that were marked by hand are dropped, except a speller's flashes, since a selection is scored as a whole.
    """
    joined, parts = EpochSet(), defaultdict(list)
    for epochs in sets:
        joined.warnings += epochs.warnings
        joined.rejections += epochs.rejections
        for phase, trials in epochs.trials.items():
            labelled = trials.take(trials.labels != markers.FREE) if markers.FREE in trials.labels else trials
            if labelled.selections is None and BY_HAND in labelled.rejected:
                labelled = labelled.take(labelled.rejected != BY_HAND)
                joined.warnings.append("Trials that were marked bad by hand are neither learned from nor scored.")
            if len(part := average_trials(labelled) if average else labelled):
                parts[phase].append(part)
    for phase in list(parts):
        trials = join_trials(parts.pop(phase))
        joined.trials[phase] = _merge_averages(trials) if average else trials
    return joined


def _merge_averages(averages: Trials) -> Trials:
    """Merge the averages of each class into one, in which every trial weighs the same."""
    labels, firsts = np.unique(averages.labels, return_index=True)
    if len(labels) == len(averages):
        return averages
    merged = averages.take(firsts)
    for row, label in enumerate(labels):
        own = averages.labels == label
        merged.data[row] = np.average(averages.data[own], axis=0, weights=averages.n_averaged[own])
        merged.n_averaged[row] = averages.n_averaged[own].sum()
    return merged


def _collect(trials: Iterable[Trial], pipeline: Pipeline, file: Recording, subject: str) -> EpochSet:
    by_phase, log = defaultdict(list), RejectionLog()
    for trial in trials:
        by_phase[trial.phase].append(trial)
        log.note(trial)
    epochs = EpochSet(rejections=log)
    for phase, rows in by_phase.items():
        tmin = float(pipeline.times(phase)[0])
        epochs.trials[phase] = Trials.of(rows, pipeline.ch_names, file.info.sfreq, tmin, subject, str(file.path))
    return epochs


def _average(trials: Iterable[Trial], pipeline: Pipeline, file: Recording, subject: str) -> EpochSet:
    """Average each class's kept trials without holding them."""
    running: dict[tuple[str, str], tuple[Trial, RunningAverage]] = {}
    log = RejectionLog()
    for trial in trials:
        log.note(trial)
        if not trial.rejected and trial.phase != markers.EYES:
            if (key := (trial.phase, trial.label)) not in running:
                running[key] = trial, RunningAverage(len(pipeline.ch_names), pipeline.times(trial.phase))
            running[key][1].add(trial)
    evokeds = {key: running[key][1].snapshot() for key in sorted(running)}
    means = [replace(running[key][0], data=one.mean.astype(np.float32), onset=np.nan) for key, one in evokeds.items()]
    by_phase = _collect(means, pipeline, file, subject).trials
    for phase, rows in by_phase.items():
        counts = np.array([evokeds[phase, label].n_kept for label in rows.labels])
        by_phase[phase] = replace(rows, n_averaged=counts, averaged=True)
    return EpochSet(by_phase, log)


def _prepare_stored(
    stored: StoredEpochs, settings: Preprocessing, labeller: Labeller, subject: str, ch_names: Sequence[str] | None
) -> EpochSet:
    """Reference, crop and baseline-correct. Stored epochs are not filtered again: they are too short for it."""
    derivation = Derivation(stored.info, settings, ch_names, where=str(stored.path))
    labelled = [labeller(label) or ("", "") for label in stored.labels]
    sfreq, file = stored.info.sfreq, str(stored.path)
    prepared, log = {}, RejectionLog()
    for phase, spec in settings.epochs.items():
        rows = [row for row, (own_phase, _) in enumerate(labelled) if own_phase == phase]
        if not rows:
            continue
        grid = Grid.of_file(stored, spec)
        start = round((grid.tmin - stored.tmin) * sfreq)
        first = start + round(stored.tmin * sfreq)
        data = derivation.apply(stored.data[rows][..., start : start + grid.n_times])
        rejected = np.where(np.isfinite(data).all(axis=(1, 2)), "", SPANS_GAP)
        data = np.nan_to_num(data, posinf=0, neginf=0)
        if not stored.averaged:
            ranges = np.ptp(data, axis=2)
            if settings.reject_uv:
                large = ranges.max(axis=1) > settings.reject_uv * 1e-6
                rejected = np.where(large & (rejected == ""), TOO_LARGE, rejected)
            for reason, own in zip(rejected.tolist(), ranges, strict=True):
                log.add(reason, derivation.ch_names[own.argmax()] if reason == TOO_LARGE else "", float(own.max()))
        prepared[phase] = Trials(
            data=(subtract_baseline(data, first) if spec.baseline else data).astype(np.float32),
            ch_names=derivation.ch_names,
            sfreq=sfreq,
            tmin=grid.tmin,
            labels=np.array([labelled[row][1] for row in rows]),
            markers=np.array(stored.labels)[rows],
            subjects=np.full(len(rows), subject),
            runs=np.full(len(rows), file),
            files=np.full(len(rows), file),
            onsets=np.array(stored.onsets, dtype=float)[rows] if stored.onsets else np.full(len(rows), np.nan),
            rejected=rejected,
            n_averaged=np.array(stored.n_averaged)[rows],
            averaged=stored.averaged,
        )
    return EpochSet(prepared, log)
