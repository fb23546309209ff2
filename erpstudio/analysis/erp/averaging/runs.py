"""One file's cleaned epochs. They stay in the cache, so that a study need not fit in memory."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from erpstudio.analysis import cache
from erpstudio.analysis.dataset.epochs import EegFile, EpochSet, erp_epochs
from erpstudio.analysis.dataset.grids import Grid
from erpstudio.analysis.erp.averaging.conditions import Conditions
from erpstudio.analysis.erp.averaging.trial_table import TrialRow, file_columns
from erpstudio.analysis.erp.cleaning.artefacts import find_artefacts
from erpstudio.analysis.erp.cleaning.correction import Correction, corrected, fit_correction
from erpstudio.analysis.erp.cleaning.settings import Cleaning
from erpstudio.errors import UserError
from erpstudio.processing.labels import Labeller
from erpstudio.processing.rejection import RejectionLog
from erpstudio.processing.signal import Array, Recording, StoredEpochs
from erpstudio.processing.trials import Trials
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import MAX_TMAX, MIN_TMIN, Preprocessing
from erpstudio.storage.evoked_file import states_baseline

_WINDOW_TOLERANCE = 1.0
"""Sample periods by which a window may pass the end of an epoch, whose times are rounded to samples."""


@dataclass(frozen=True)
class Epochs:
    """One file's epochs of one phase, in order of time."""

    grid: Grid
    labels: tuple[str, ...]
    rejected: tuple[str, ...]
    n_averaged: tuple[int, ...]
    onsets: tuple[float, ...]
    columns: tuple[dict[str, str], ...]
    read: Callable[[Sequence[int] | None], Array]
    """Return (n_epochs, n_rows, n_times) of some channels' rows, or of all."""


@dataclass(frozen=True)
class CleanedRun:
    """A file, what was done to it, and its epochs by phase."""

    file: EegFile
    correction: Correction
    phases: dict[str, Epochs]
    log: RejectionLog
    trials: tuple[TrialRow, ...] = ()
    baseline_shift: float | None = None
    """Of stored epochs or averages: the most volts that the default baseline took off. None if it was not applied."""


@dataclass(frozen=True)
class Recipe:
    """All that decides a file's epochs."""

    settings: Preprocessing
    cleaning: Cleaning
    labeller: Labeller
    ch_names: tuple[str, ...]
    lock: str = Conditions.lock
    crop: tuple[float, float] | None = None
    """Of stored epochs and averages, which otherwise keep their own time range."""
    blind: bool = False
    """Whether corrections are fitted without the markers' labels, as decoding needs."""


def window_columns(times: Array, window: Sequence[float], what: str = "window") -> slice:
    """Return the samples from the nearest to a window's start to the nearest to its end, as MNE's `crop` does."""
    (start, stop), tolerance = window, _WINDOW_TOLERANCE * (times[1] - times[0])
    if not times[0] - tolerance <= start <= stop <= times[-1] + tolerance:
        raise UserError(
            f"The `{what}` from {1e3 * start:g} to {1e3 * stop:g} ms does not lie in the epochs, which run from "
            f"{1e3 * times[0]:.0f} to {1e3 * times[-1]:.0f} ms. Give two rising times between those."
        )
    sfreq = 1 / (times[1] - times[0])
    # Counted from the marker, so that a time halfway between two samples is rounded as MNE rounds it.
    offset = round(times[0] * sfreq)
    shift = times[0] * sfreq - offset
    first, last = (round(round(time * sfreq - shift, 4)) - offset for time in window)
    return slice(min(max(first, 0), len(times) - 1), min(max(last, 0), len(times) - 1) + 1)


def clean_run(file: EegFile, recipe: Recipe, trials: Sequence[TrialRow] = ()) -> CleanedRun:
    """Correct, filter, cut and check a file, unless the cache has it. `trials` are those of a recording."""
    correction = fit_correction(file, recipe.cleaning, recipe.settings.reference_electrodes, recipe.blind)
    if isinstance(file, StoredEpochs):
        return _clean_stored(file, correction, recipe)
    marked, rows = _marked(file, trials, recipe)
    removed = [correction.components[index] for index in correction.removed]
    fitted = (correction.bads, correction.ch_names, [(one.pattern.tolist(), one.weights.tolist()) for one in removed])
    chosen = (recipe.settings, recipe.cleaning.changed(overrides={}), recipe.ch_names)
    key = cache.key_of(marked, "epochs", fitted, chosen)
    recipe = replace(recipe, labeller=Labeller(recipe.settings.phases, events={name: name for _, name in rows}))

    def cut() -> EpochSet:
        epochs = _cut(corrected(marked, correction), recipe)
        for index, one in enumerate(epochs.trials.values()):
            cache.store_array(f"{key}-{index}", one.data.astype(np.float32, copy=False))
        return epochs

    def read(index: int, shape: tuple[int, ...], channels: Sequence[int] | None) -> Array:
        data = cache.load_array(f"{key}-{index}", np.float32, shape)
        return _pick(list(cut().trials.values())[index].data if data is None else data, channels)

    if not (stored := cache.load(key)):
        cache.store(key, stored := _to_plain(cut()))
    phases = {}
    for index, (phase, plain) in enumerate(stored["phases"].items()):
        samples = [round(onset * file.info.sfreq) for onset in plain["onsets"]]
        columns = [rows[place].columns for place in zip(samples, plain["markers"], strict=True)]
        shape = (len(samples), len(recipe.ch_names), plain["grid"][2])
        phases[phase] = _epochs(plain, columns, partial(read, index, shape))
    reasons, culprits, ranges = stored["log"]
    return CleanedRun(file, correction, phases, RejectionLog(Counter(reasons), Counter(culprits), ranges), (*trials,))


def _marked(
    file: Recording, trials: Sequence[TrialRow], recipe: Recipe
) -> tuple[Recording, dict[tuple[int, str], TrialRow]]:
    """Return the recording with a marker ``phase/class`` at each epoch's time zero, and the trial of each marker."""
    events = [one for one in file.events if markers.is_bad_span(one.label) or one.label == markers.RUN_START]
    by_hand, rows = {one.sample for one in events if one.label == markers.BAD_TRIAL}, {}
    for trial in trials:
        event = trial.event
        if recipe.lock == "response":
            if trial.response_time is None or trial.phase != recipe.settings.phases[0]:
                continue
            event = replace(event, sample=event.sample + round(trial.response_time * file.info.sfreq))
            if trial.event.sample in by_hand:
                events.append(replace(event, label=markers.BAD_TRIAL))
        events.append(event := replace(event, label=f"{trial.phase}/{trial.label}"))
        rows[event.sample, event.label] = trial
    info = replace(file.info, marker_lag=0.0) if recipe.lock == "response" else file.info  # a key has no screen's lag
    return replace(file, info=info, events=tuple(sorted(events, key=lambda one: one.sample))), rows


def _cut(file: EegFile, recipe: Recipe) -> EpochSet:
    epochs, cleaning = erp_epochs(file, recipe.settings, recipe.labeller, "", recipe.ch_names), recipe.cleaning
    log = epochs.rejections
    for phase, trials in epochs.trials.items():
        if isinstance(cleaning.baseline, tuple):
            _subtract_mean(trials, window_columns(trials.times, cleaning.baseline, "baseline"))
        if not trials.averaged:
            rejected = trials.rejected.tolist()
            found = find_artefacts(trials.data, trials.sfreq, cleaning.step_uv, cleaning.flat_uv)
            for index, (reason, row) in enumerate(found):
                if reason and not rejected[index]:
                    rejected[index] = reason
                    log.reasons[""] -= 1
                    log.add(reason, trials.ch_names[row])
            epochs.trials[phase] = replace(trials, rejected=np.array(rejected))
    return epochs


def _subtract_mean(trials: Trials, columns: slice) -> float:
    """Baseline-correct in place, and return the largest shift."""
    levels = trials.data[..., columns].mean(axis=2, keepdims=True, dtype=float)
    trials.data[...] -= levels
    return float(np.abs(levels).max())


def _clean_stored(file: StoredEpochs, correction: Correction, recipe: Recipe) -> CleanedRun:
    """A file that does not say how it was baseline-corrected gets the protocol's baseline, and the user is told."""
    tmin, tmax = recipe.crop or (MIN_TMIN, MAX_TMAX)
    whole = recipe.settings.with_epochs(tmin=tmin, tmax=tmax, baseline=False, window=None)
    epochs, shifts = _cut(corrected(file, correction), replace(recipe, settings=whole)), []
    for phase, trials in epochs.trials.items():
        if recipe.settings.epochs[phase].baseline and trials.tmin < 0 and not states_baseline(file):
            shifts.append(_subtract_mean(trials, slice(0, int((trials.times < 0.5 / trials.sfreq).sum()))))
    phases = {
        phase: _epochs(_plain_trials(trials), [file_columns(file.path)] * len(trials), partial(_pick, trials.data))
        for phase, trials in epochs.trials.items()
    }
    return CleanedRun(file, correction, phases, epochs.rejections, baseline_shift=max(shifts, default=None))


def _pick(data: Array, rows: Sequence[int] | None) -> Array:
    return data if rows is None else data[:, list(rows)]


def _plain_trials(trials: Trials) -> dict[str, Any]:
    plain = {name: getattr(trials, name).tolist() for name in ("labels", "markers", "rejected", "n_averaged", "onsets")}
    return {**plain, "grid": [trials.sfreq, trials.tmin, trials.data.shape[2]]}


def _to_plain(epochs: EpochSet) -> dict[str, Any]:
    log = epochs.rejections
    phases = {phase: _plain_trials(trials) for phase, trials in epochs.trials.items()}
    return {"phases": phases, "log": [log.reasons, log.culprits, log.ranges]}


def _epochs(plain: dict[str, Any], columns: list[dict[str, str]], read: Callable[..., Array]) -> Epochs:
    labels, rejected, n_averaged, onsets = (tuple(plain[key]) for key in ("labels", "rejected", "n_averaged", "onsets"))
    return Epochs(Grid(*plain["grid"]), labels, rejected, n_averaged, onsets, tuple(columns), read)
