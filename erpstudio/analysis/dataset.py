"""The labelled trials of many files, on one grid of channels and times."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from joblib import cpu_count

from erpstudio.analysis.averaging import average_file, merge_averages
from erpstudio.analysis.classes import flicker_window
from erpstudio.analysis.cutting import Cut, cut_file
from erpstudio.analysis.opening import OpenFiles, Request, open_files, subject_of
from erpstudio.analysis.splits import TooLittleData
from erpstudio.decoding.recipe import Recipe
from erpstudio.errors import UserError, listing
from erpstudio.processing.channels import find_channel
from erpstudio.processing.filters import regrid
from erpstudio.processing.pipeline import Derivation, usable_reference
from erpstudio.processing.signal import Array, Recording
from erpstudio.processing.trials import Trials
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import Preprocessing

__all__ = ["Dataset", "Request", "load_dataset", "subject_of"]

MANY_PARTICIPANTS = 4
_MOST_BYTES = 500e6
"""Of several participants' category trials; past this, their averages are used."""
_MOST_READERS = 4
_OF_CATEGORIES = ("categories", "imagery")


@dataclass(frozen=True)
class Dataset:
    """Trials by phase, and the recipe that they were cut for."""

    recipe: Recipe
    trials: dict[str, Trials]
    eye_trials: Trials | None
    events: Mapping[str, str]
    ignored: tuple[str, ...]
    simulated: bool
    fingerprints: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def eyes(self) -> Array | None:
        """The epochs of the eye-movement runs."""
        return None if self.eye_trials is None else self.eye_trials.data


def load_dataset(request: Request, progress: Progress = silent) -> Dataset:
    """Read and cut every input."""
    Recipe.of(request.protocol, request.method, request.window)  # a wrong method is refused before any reading
    files = open_files(request, progress)
    recipe = recipe_for(files, request.method, request.options)
    return cut_dataset(files, recipe, list(files.by_subject), averages_will_do(files, recipe), progress)


def recipe_for(files: OpenFiles, method: str | None, options: Mapping[str, object]) -> Recipe:
    """Return a method's recipe, with the reference, mains frequency and epoch length that these files allow."""
    recipe = Recipe.of(files.request.protocol, method, files.request.window or _flicker_window(files), options)
    infos = [contents.info for contents in files]
    mains = {info.line_freq for info in infos}
    settings = usable_reference(recipe.processing, infos)
    return replace(recipe, processing=settings, line_freq=mains.pop() if len(mains) == 1 else None)


def processing_for(files: OpenFiles) -> Preprocessing:
    """Return the protocol's own processing, as these files allow it, with nothing changed by a method."""
    settings, window = files.request.protocol.processing, files.request.window or _flicker_window(files)
    return usable_reference(settings.with_window(*window) if window else settings, [one.info for one in files])


def averages_will_do(files: OpenFiles, recipe: Recipe) -> bool:
    """Tell whether to keep only each participant's averages."""
    if files.holds_averages or files.request.average is not None:
        return files.holds_averages or bool(files.request.average)
    if len(files.by_subject) == 1 or not (recipe.method.unit == "average" or recipe.paradigm in _OF_CATEGORIES):
        return False
    info, seconds = next(iter(files)).info, max(spec.tmax - spec.tmin for spec in recipe.processing.epochs.values())
    n_trials = sum(files.classes_of(subject).total() for subject in files.by_subject)
    size = 4 * n_trials * len(files.request.electrodes or info.good_names) * seconds * info.sfreq
    return recipe.method.unit == "average" or len(files.by_subject) >= MANY_PARTICIPANTS or size > _MOST_BYTES


def cut_dataset(
    files: OpenFiles, recipe: Recipe, subjects: Sequence[str], average: bool, progress: Progress = silent
) -> Dataset:
    """Cut some participants' trials, or their averages, on the channels that all the files share."""
    warnings = list(files.warnings)
    if not files.request.window and (window := _flicker_window(files)):
        warnings.append(
            f"Trials follow each other after {window[1]:g} s, so the epochs end there. "
            "If the flicker was shorter, give its length with --window."
        )
    ch_names = files.request.electrodes or _common_channels(files, recipe, warnings)
    parts: dict[str, list[Trials]] = defaultdict(list)
    readers = ThreadPoolExecutor(min(cpu_count(), _MOST_READERS))  # reading and filtering release the GIL
    try:
        progress("Cutting trials", 0, len(subjects))
        for done, cut in enumerate(readers.map(partial(_cut_subject, files, recipe, ch_names, average), subjects), 1):
            progress("Cutting trials", done, len(subjects))
            warnings += cut.warnings
            for phase, trials in cut.trials.items():
                parts[phase].append(trials)
    finally:
        readers.shutdown(wait=False, cancel_futures=True)
    by_phase = {phase: _join(parts[phase]) for phase in recipe.processing.phases if parts[phase]}
    if not by_phase:
        raise TooLittleData("No usable trial fits inside these files. Choose a shorter --window, or raise reject_uv.")
    return Dataset(
        recipe=recipe,
        trials=by_phase,
        eye_trials=_join(parts[markers.EYES]) if parts[markers.EYES] else None,
        events=files.labeller.events,
        ignored=files.ignored,
        simulated=files.simulated,
        fingerprints=files.fingerprints,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _cut_subject(files: OpenFiles, recipe: Recipe, ch_names: Sequence[str], average: bool, subject: str) -> Cut:
    cut_one = average_file if average else cut_file
    cuts = [cut_one(one, recipe.processing, files.labeller, subject, ch_names) for one in files.by_subject[subject]]
    warnings = [warning for cut in cuts for warning in cut.warnings]
    by_phase = {}
    for phase in dict.fromkeys(phase for cut in cuts for phase in cut.trials):
        trials = _join(cut.trials[phase] for cut in cuts if phase in cut.trials)
        if markers.FREE in trials.labels:
            trials = trials.take(trials.labels != markers.FREE)
        if len(trials):
            by_phase[phase] = merge_averages(trials) if average else trials
    kept = {label for trials in by_phase.values() for label in trials.labels}
    if average and (lost := sorted(set(files.classes_of(subject)) - kept)):
        whose = f"Participant {subject}" if subject else "The participant"
        warnings.append(f"{whose} has no kept trial of {listing(lost)}, and so no average. Raise reject_uv.")
    return Cut(by_phase, warnings)


def _flicker_window(files: OpenFiles) -> tuple[float, float] | None:
    recordings = (one for one in files if isinstance(one, Recording))
    return None if files.request.own_protocol else flicker_window(files.request.protocol, recordings, files.labeller)


def _common_channels(files: OpenFiles, recipe: Recipe, warnings: list[str]) -> list[str]:
    lists = list(dict.fromkeys(Derivation(one.info, recipe.processing, where=str(one.path)).ch_names for one in files))
    common = [name for name in lists[0] if all(find_channel(name, names) is not None for names in lists)]
    if not common:
        raise UserError("These files have no good EEG channel in common. Give files from one cap, or rename channels.")
    if dropped := dict.fromkeys(name for names in lists for name in names if find_channel(name, common) is None):
        warnings.append(f"Not every file has these channels in good order, so they are left out: {listing(dropped)}.")
    return common


def _join(parts: Iterable[Trials]) -> Trials:
    """Join at the lowest rate, over the times that all share."""
    sets = list(parts)
    slowest = min(sets, key=lambda one: one.sfreq)
    half = 1.01 / slowest.sfreq
    start, stop = max(one.tmin for one in sets), min(one.times[-1] for one in sets)
    times = slowest.times[(slowest.times > start - half) & (slowest.times < stop + half)]
    if len(times) < 2:
        raise UserError("The epochs in these files do not overlap in time. Give files that were cut alike.")
    grid = (slowest.sfreq, float(times[0]), len(times))
    return Trials.join(
        [replace(one, data=regrid(one.data, one.sfreq, one.tmin, *grid), sfreq=grid[0], tmin=grid[1]) for one in sets]
    )
