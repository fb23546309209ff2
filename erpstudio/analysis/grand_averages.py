"""Each class's ERP over a participant's trials, or over participants."""

from collections import defaultdict
from dataclasses import dataclass, replace

from erpstudio.analysis.dataset import cut_dataset, processing_for, recipe_for
from erpstudio.analysis.opening import OpenFiles, Request, open_files
from erpstudio.processing.averages import Average, RunningAverage
from erpstudio.processing.trials import Trial, Trials
from erpstudio.progress import Progress, silent
from erpstudio.protocol.preprocessing import Preprocessing


@dataclass(frozen=True)
class GrandAverages:
    """With several participants, each counts once, and `sem` and `n_kept` are over participants rather than trials."""

    ch_names: tuple[str, ...]
    sfreq: float
    n_participants: int
    phases: dict[str, dict[str, Average]]
    n_trials: dict[str, dict[str, int]]
    """The kept trials behind each average."""
    processing: Preprocessing
    simulated: bool
    warnings: tuple[str, ...]


def grand_averages(request: Request, progress: Progress = silent) -> GrandAverages:
    """Average with the protocol's own processing, whatever the method would change."""
    return averages_of(open_files(request, progress), progress)


def averages_of(files: OpenFiles, progress: Progress = silent) -> GrandAverages:
    """Average files that are already open."""
    recipe = replace(recipe_for(files, "auto", {}), processing=processing_for(files))
    subjects = list(files.by_subject)
    dataset = cut_dataset(files, recipe, subjects, len(subjects) > 1 or files.holds_averages, progress)
    first = next(iter(dataset.trials.values()))
    return GrandAverages(
        ch_names=first.ch_names,
        sfreq=first.sfreq,
        n_participants=len(subjects),
        phases={phase: _by_class(trials) for phase, trials in dataset.trials.items()},
        n_trials={phase: _kept(trials) for phase, trials in dataset.trials.items()},
        processing=recipe.processing,
        simulated=dataset.simulated,
        warnings=dataset.warnings,
    )


def _by_class(trials: Trials) -> dict[str, Average]:
    running: dict[str, RunningAverage] = defaultdict(lambda: RunningAverage(len(trials.ch_names), trials.times))
    for data, label, rejected in zip(trials.data, trials.labels.tolist(), trials.rejected.tolist(), strict=True):
        running[label].add(Trial(data, phase="", label=label, marker=label, sample=0, onset=0.0, rejected=rejected))
    return {label: running[label].snapshot() for label in sorted(running)}


def _kept(trials: Trials) -> dict[str, int]:
    kept = trials.n_averaged * (trials.rejected == "")
    return {label: int(kept[trials.labels == label].sum()) for label in sorted(set(trials.labels.tolist()))}
