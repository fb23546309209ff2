"""Cross-validating methods: from files to epochs, folds, out-of-fold predictions and scores."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from erpstudio.analysis.cross_validation.folds import FoldPredictions, predict_fold
from erpstudio.analysis.cross_validation.permutation import PermutationTest, count_hits, shuffled_labels
from erpstudio.analysis.cross_validation.published_split import PublishedSplit, published_split
from erpstudio.analysis.cross_validation.results import Evaluation, score_folds, score_window
from erpstudio.analysis.cross_validation.selections import CuedSelection, score_spelling, tested_selections
from erpstudio.analysis.cross_validation.splits import MAX_FOLDS
from erpstudio.analysis.cross_validation.validation import CrossValidation, FoldBatch
from erpstudio.analysis.cross_validation.variants import list_variants
from erpstudio.analysis.cross_validation.workers import Workers, open_workers
from erpstudio.analysis.dataset.dataset import config_for, epochs_for, reads_averages
from erpstudio.analysis.dataset.grids import ONE_SAMPLE
from erpstudio.analysis.dataset.loading import OpenFiles, Request, open_files
from erpstudio.analysis.erp.cleaning.for_decoding import cleaned_files
from erpstudio.errors import UserError
from erpstudio.progress import Progress, silent
from erpstudio.protocol.markers import EYES
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY, MAX_TMAX

LENGTHS = (0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
"""Seconds: the SSVEP windows that Apicella et al. (2022) compare."""
GAZE_SHIFT = 0.5
"""Seconds allowed between one SSVEP choice and the next: a judgement."""
MAX_PERMUTATIONS = 100_000  # a judgement
_MIN_LENGTH = 0.1  # seconds; a judgement
_NO_CONTROL = "These files lack the EEG before the imagery frame, so lingering perception cannot be ruled out."
_MIXED_ROWS = "Some methods classify single trials and others averages, which is easier. Compare like with like."
_Key = tuple[str, str]
"""A variant's label and a phase."""


def evaluate(
    request: Request,
    methods: Sequence[str] = (),
    split: str | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    folds: int = MAX_FOLDS,
    permutations: int = 0,
    published: bool = False,
    lengths: Sequence[float] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    cleaned: bool = False,
    files: OpenFiles | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """Cross-validate `methods` (left out, the request's), with each combination in `vary`, on the same folds.

    `split` is "participants", "sessions", "runs", "selections" or "time"; left out, the strictest of those that the
    data allows, but never "sessions". `folds` is the most there may be.
    `published` adds MIRACLE's optimistic split; `lengths` are SSVEP windows in seconds.
    `cleaned` first corrects the recordings by their study's cleaning.
    `files` are the request's, if they are already open.
    """
    variants = list_variants(request, methods, vary or {})
    if published and all(variant.method != "miracle" for variant in variants.values()):
        raise UserError("The published split is MIRACLE's. Add `method` miracle.")
    if not 0 <= permutations <= MAX_PERMUTATIONS or not 0 <= seed < 2**32:
        raise UserError(f"`permutations` must be from 0 to {MAX_PERMUTATIONS}, and `seed` from 0 to {2**32 - 1}.")
    if lengths and not (request.protocol.traits.flickers and all(_MIN_LENGTH <= one <= MAX_TMAX for one in lengths)):
        raise UserError(f"`lengths` is for SSVEP, and takes seconds from {_MIN_LENGTH} to {MAX_TMAX}.")
    predictions: dict[_Key, list[FoldPredictions]] = defaultdict(list)
    by_window: dict[_Key, dict[tuple[float, float], list[FoldPredictions]]] = defaultdict(lambda: defaultdict(list))
    shuffled: dict[_Key, dict[int, Counter[tuple[str, bool]]]] = defaultdict(lambda: defaultdict(Counter))
    selections: dict[_Key, list[CuedSelection]] = defaultdict(list)
    optimistic: dict[_Key, PublishedSplit] = {}
    with open_workers(progress, n_jobs, scheduler) as workers:
        files = files or open_files(request, progress)
        if cleaned:
            files, split = cleaned_files(files, split, progress), "participants"
        configs = {label: config_for(files, variant) for label, variant in variants.items()}
        if request.protocol.has_imagery:
            for label, config in configs.items():
                configs[label] = replace(config, processing=config.processing.with_imagery_control())
        validation = CrossValidation(files, configs, split, folds)
        for batch in validation.batches(progress):
            key = batch.label, batch.phase
            jobs = [partial(predict_fold, batch.trials, job, True) for job in batch.jobs]
            each = workers.map(jobs, f"Validating {batch.label}{batch.suffix}")
            own = [fold for fold in each if fold]
            predictions[key] += own
            for job, fold in zip(batch.jobs, each, strict=True):
                if fold and request.protocol.traits.selects and not fold.averaged:
                    selections[key] += tested_selections(batch.trials, job.test, fold)
            if request.protocol.traits.flickers:
                for window, shorter in _predict_windows(batch, lengths, own, workers):
                    by_window[key][window] += shorter
            if permutations and batch.phase != BEFORE_IMAGERY:
                for index, hits in enumerate(_permute(batch, permutations, seed, workers)):
                    shuffled[key][index // len(batch.jobs)].update(hits)
        for label, config in configs.items():
            if published and config.method_name == "miracle":
                epochs = epochs_for(files, config, list(files.by_subject), reads_averages(files, config), progress)
                keys = [(label, phase) for phase in epochs.trials if phase not in (BEFORE_IMAGERY, EYES)]
                splits = [partial(published_split, epochs.trials[phase], config, phase, seed) for _, phase in keys]
                optimistic |= zip(keys, workers.map(splits, "Running the published split"), strict=True)

    results = []
    for label, phase in sorted(predictions, key=lambda key: list(configs).index(key[0])):
        if phase == BEFORE_IMAGERY:
            continue
        key, config = (label, phase), configs[label]
        result = score_folds(label, config, phase, predictions[key])
        windows = [
            score_window(config, length, max(start + length, length) + GAZE_SHIFT, own)
            for (length, start), own in sorted(by_window[key].items())
        ]
        result = replace(result, windows=windows, published=optimistic.get(key))
        if keyboard := config.keyboard:
            result = replace(result, spelling=score_spelling(keyboard, selections[key]))
        if shuffled[key]:
            test = PermutationTest.of(result.overall.balanced_accuracy.value, shuffled[key].values())
            result = replace(result, permutation=test)
        if request.protocol.has_imagery and phase == config.processing.phases[1]:
            if control := predictions.get((label, BEFORE_IMAGERY)):
                result = replace(result, before_frame=score_folds(label, config, phase, control).overall)
            else:
                result = replace(result, notes=(*result.notes, _NO_CONTROL))
        results.append(result)
    if len({result.rows for result in results}) > 1:
        results = [replace(result, notes=(*result.notes, _MIXED_ROWS)) for result in results]
    about = (validation.split, validation.description, validation.n_folds)
    return Evaluation(*about, results, files.simulated, validation.warnings)


def _predict_windows(
    batch: FoldBatch, lengths: Sequence[float] | None, whole: list[FoldPredictions], workers: Workers
) -> Iterator[tuple[tuple[float, float], list[FoldPredictions]]]:
    """Yield each window's (length, start) and predictions. Those of the `whole` window are already known."""
    spec = batch.jobs[0].config.processing.epochs[batch.phase]
    start, stop = spec.window or (max(spec.tmin, 0.0), spec.tmax)
    longest = round(min(stop, batch.trials.times[-1] + ONE_SAMPLE / batch.trials.sfreq) - start, 3)
    if lengths and max(lengths) > longest:
        raise UserError(f"The window is {longest:g} s long, so `lengths` cannot go beyond that. Widen `window`.")
    for length in sorted(set(lengths or (*LENGTHS, longest))):
        if length < longest:
            jobs = [partial(predict_fold, batch.trials, job.with_window(start, start + length)) for job in batch.jobs]
            folds = workers.map(jobs, f"Validating {batch.label}{batch.suffix} at {length:g} s")
            yield (length, start), [fold for fold in folds if fold]
        elif length == longest:
            yield (length, start), whole


def _permute(batch: FoldBatch, n: int, seed: int, workers: Workers) -> list[Counter[tuple[str, bool]]]:
    """Return the hits of every fold for the first shuffle, then for the second, and so on."""
    rng = np.random.default_rng([seed, *batch.suffix.encode()])
    shuffles = [shuffled_labels(batch.trials, batch.jobs, rng) for _ in range(n)]
    jobs = [partial(count_hits, batch.trials, job, labels) for labels in shuffles for job in batch.jobs]
    return workers.map(jobs, f"Shuffling labels for {batch.label}{batch.suffix}")
