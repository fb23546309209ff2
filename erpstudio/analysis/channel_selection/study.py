"""Which electrodes matter, and how few will do."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from erpstudio.analysis.channel_selection.importance import PERMUTATION, rank, tree_importance, weigh_equally
from erpstudio.analysis.channel_selection.reduction import FoldRanking, predict_subset, rank_fold
from erpstudio.analysis.channel_selection.results import ChannelSelection, ElectrodeStudy, SubsetScore
from erpstudio.analysis.cross_validation.aggregation import OutOfFold
from erpstudio.analysis.cross_validation.folds import FoldPredictions
from erpstudio.analysis.cross_validation.splits import SPLITS
from erpstudio.analysis.cross_validation.validation import CrossValidation, FoldBatch
from erpstudio.analysis.cross_validation.variants import list_variants
from erpstudio.analysis.cross_validation.workers import Workers, open_workers
from erpstudio.analysis.dataset.dataset import config_for
from erpstudio.analysis.dataset.loading import OpenFiles, Request, open_files
from erpstudio.decoding.config import DecoderConfig
from erpstudio.errors import UserError
from erpstudio.metrics.scores import unit_confusions
from erpstudio.processing.channels.headsets import HEADSETS
from erpstudio.processing.channels.montage import find_channel
from erpstudio.progress import Progress, silent

COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 35, 64)
"""Electrodes: roughly even on a log scale, with the 35 best of Leoni et al. (2021)."""
FOLDS = 8
"""A judgement: fewer than an evaluation has, since each fold is trained again for every count and headset."""
_OWN_CAPS = (
    "With this split each participant gets their own best electrodes, so one cap for all may score lower. "
    "Use `split` participants to choose a cap for new people."
)
_NO_CONTROL = (
    "These imagery scores have no control for lingering perception. Evaluate the method, and check its score before "
    "the frame: if that is above chance too, these electrodes may reflect perception."
)
_Outcome = FoldPredictions | str | None
"""A fold's predictions with some electrodes, or why the method cannot use them."""


def study_electrodes(
    request: Request,
    split: str | None = None,
    *,
    counts: Sequence[int] = COUNTS,
    headsets: Mapping[str, Sequence[str]] = HEADSETS,
    by_permutation: bool = False,
    folds: int = FOLDS,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    files: OpenFiles | None = None,
    progress: Progress = silent,
) -> ElectrodeStudy:
    """Measure importance, and score each fold's best `counts` electrodes and each of the `headsets`.

    Electrodes are ranked by the method's own measure, or `by_permutation`; either way on training rows alone.
    `files` are the request's, if they are already open.
    """
    if any(count < 1 for count in counts):
        raise UserError("`counts` takes numbers of electrodes, 1 or more.")
    ((label, variant),) = list_variants(request, (), {}).items()
    rankings: dict[str, list[FoldRanking]] = defaultdict(list)
    outcomes: dict[str, dict[int | str, list[_Outcome]]] = defaultdict(lambda: defaultdict(list))
    with open_workers(progress, n_jobs, scheduler) as workers:
        files = files or open_files(request, progress)
        config = config_for(files, variant)
        validation = CrossValidation(files, {label: config}, split, folds)
        for batch in validation.batches(progress):
            jobs = [partial(rank_fold, batch.trials, job, by_permutation) for job in batch.jobs]
            ranked = workers.map(jobs, f"Ranking electrodes{batch.suffix}")
            rankings[batch.phase] += filter(None, ranked)
            for subset, outcome in _predict_subsets(batch, ranked, counts, headsets, workers):
                outcomes[batch.phase][subset].append(outcome)
    ch_names = batch.trials.ch_names
    phases = {phase: _score_phase(config, ch_names, own, outcomes[phase], headsets) for phase, own in rankings.items()}
    if request.protocol.has_imagery and (imagery := config.processing.phases[1]) in phases:
        phases[imagery] = replace(phases[imagery], notes=(*phases[imagery].notes, _NO_CONTROL))
    warnings = validation.warnings
    if len(files.by_subject) > 1 and validation.split != SPLITS["participants"]:
        warnings += (_OWN_CAPS,)
    return ElectrodeStudy(validation.split, validation.description, config, phases, files.simulated, warnings)


def _present(electrodes: Sequence[str], ch_names: Sequence[str]) -> tuple[str, ...]:
    rows = (find_channel(name, ch_names) for name in electrodes)
    return tuple(dict.fromkeys(ch_names[row] for row in rows if row is not None))


def _predict_subsets(
    batch: FoldBatch,
    rankings: Sequence[FoldRanking | None],
    counts: Sequence[int],
    headsets: Mapping[str, Sequence[str]],
    workers: Workers,
) -> list[tuple[int | str, _Outcome]]:
    """Return each fold's outcome for each count of its best electrodes and each headset, fitting no set twice."""
    ch_names = batch.trials.ch_names
    worn = {name: _present(electrodes, ch_names) for name, electrodes in headsets.items()}
    wanted: list[tuple[int | str, tuple[int, frozenset[str]]]] = []
    known: dict[tuple[int, frozenset[str]], _Outcome] = {}
    for fold, ranked in enumerate(rankings):
        if ranked:
            known[fold, frozenset(ch_names)] = ranked.predictions
            sizes = sorted({min(count, len(ch_names)) for count in (*counts, len(ch_names))})
            wanted += [(size, (fold, frozenset(rank(ranked.ranked_by, ch_names)[:size]))) for size in sizes]
            wanted += [(name, (fold, frozenset(electrodes))) for name, electrodes in worn.items() if electrodes]
    new = list(dict.fromkeys(key for _, key in wanted if key not in known))
    refits = [partial(predict_subset, batch.trials, batch.jobs[fold], tuple(electrodes)) for fold, electrodes in new]
    known |= zip(new, workers.map(refits, f"Trying fewer electrodes{batch.suffix}"), strict=True)
    return [(name, known[key]) for name, key in wanted]


def _score_phase(
    config: DecoderConfig,
    ch_names: tuple[str, ...],
    ranked: Sequence[FoldRanking],
    outcomes: Mapping[int | str, Sequence[_Outcome]],
    headsets: Mapping[str, Sequence[str]],
) -> ChannelSelection:
    full = OutOfFold(config, [one.predictions for one in ranked])
    tree = full.tree
    consensus = weigh_equally([one.ranked_by for one in ranked])
    ranking = rank(consensus, ch_names)
    points = [_score_subset(config, ranking[:key], own, full) for key, own in outcomes.items() if isinstance(key, int)]
    worn = {
        name: replace(
            _score_subset(config, _present(electrodes, ch_names), outcomes.get(name, []), full),
            missing=tuple(wanted for wanted in electrodes if find_channel(wanted, ch_names) is None),
        )
        for name, electrodes in headsets.items()
    }
    notes = [note for one in ranked for note in one.predictions.notes]
    notes += [f"No score with {len(point.electrodes)} electrodes: {point.problem}" for point in points if point.problem]
    if not full.levels()[-1].beats_chance:
        notes.append("Even with every electrode the score is not clearly above chance, so the ranking may be noise.")
    if reference := config.processing.reference_electrodes:
        notes.append(f"Every set also needs the reference electrodes, {' and '.join(reference)}.")
    own = tree_importance([(one.predictions.tree, one.own) for one in ranked], tree)
    held_out = tree_importance([(one.predictions.tree, one.held_out) for one in ranked], tree)
    classes = [leaf for leaf in tree.leaves if any(leaf in one.by_class for one in ranked)]
    return ChannelSelection(
        ch_names=ch_names,
        tree=tree,
        ranking=ranking,
        ranked_by=consensus.measure,
        measures=({own.overall.measure: own} if own else {}) | ({PERMUTATION: held_out} if held_out else {}),
        by_class={name: np.mean([r.by_class[name] for r in ranked if name in r.by_class], axis=0) for name in classes},
        curve=[point for point in points if point.levels],
        headsets=worn,
        notes=tuple(dict.fromkeys(notes)),
    )


def _score_subset(
    config: DecoderConfig, electrodes: tuple[str, ...], outcomes: Sequence[_Outcome], full: OutOfFold
) -> SubsetScore:
    folds = [one for one in outcomes if isinstance(one, FoldPredictions)]
    problem = next((one for one in outcomes if isinstance(one, str)), "" if folds else "None of them was recorded.")
    if problem:
        return SubsetScore(electrodes, [], problem=problem)
    pooled = OutOfFold(config, folds, like=full)
    unit_of, confusions = np.unique(pooled.units, return_inverse=True)[1], []
    for level in range(1, pooled.tree.n_levels + 1):
        classes, group_of, rows = pooled.at_level(level)
        votes = np.eye(len(classes), dtype=int)[group_of[pooled.predicted]] * rows[:, None]
        confusions.append(unit_confusions(group_of[pooled.truth], votes, unit_of))
    return SubsetScore(electrodes, pooled.levels(), confusions=confusions)
