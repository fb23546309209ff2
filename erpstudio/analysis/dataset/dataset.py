"""The labelled trials of many files, on one grid of channels and times."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

from joblib import cpu_count

from erpstudio.analysis.dataset.classes import flicker_window
from erpstudio.analysis.dataset.epochs import EegFile, EpochSet, cut_file, join_epochs, phases_in
from erpstudio.analysis.dataset.grids import Grid, shared_grid
from erpstudio.analysis.dataset.loading import OpenFiles, Request, is_averaged, open_files
from erpstudio.decoding.choices import DecoderChoices
from erpstudio.decoding.config import DecoderConfig
from erpstudio.errors import TooLittleData, UserError, listing
from erpstudio.processing.channels.montage import find_channel
from erpstudio.processing.channels.reference import Derivation, usable_reference
from erpstudio.processing.signal import Array, Recording
from erpstudio.processing.trials import Trials
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY, Preprocessing

T = TypeVar("T")
_MAX_AVERAGE_THREADS, _MAX_TRIAL_THREADS = 4, 2
"""Judgements that trade speed against memory. A thread that keeps trials holds a file's at the full rate."""


@dataclass(frozen=True)
class Dataset:
    """What a model is trained on: trials by phase, the config that they were cut for, and where they came from."""

    config: DecoderConfig
    trials: dict[str, Trials]
    eyes: Array | None
    """The epochs of the eye-movement runs."""
    events: Mapping[str, str]
    ignored: tuple[str, ...]
    simulated: bool
    fingerprints: tuple[str, ...]
    warnings: tuple[str, ...]
    full_grids: Mapping[str, Grid]
    """Of each phase whose trials were decimated: the times that they had before."""


def load_dataset(request: Request, progress: Progress = silent, *, decimate: bool = False) -> Dataset:
    """Read and cut every input. With `decimate`, keep only what the method needs to train on."""
    DecoderConfig.of(request.protocol, request)  # a wrong method is refused before any reading
    files = open_files(request, progress)
    config, subjects = config_for(files, request), list(files.by_subject)
    average = reads_averages(files, config)
    grids = _full_grids(files, config, subjects) if decimate and not average else {}
    epochs = cut_trials(files, config, subjects, average, grids, progress)
    eyes = epochs.trials.pop(markers.EYES, None)
    return Dataset(
        config=config,
        trials=epochs.trials,
        eyes=None if eyes is None else eyes.data,
        events=files.labeller.events,
        ignored=files.ignored,
        simulated=files.simulated,
        fingerprints=files.fingerprints,
        warnings=tuple(epochs.warnings),
        full_grids=grids,
    )


def epochs_for(
    files: OpenFiles, config: DecoderConfig, subjects: Sequence[str], average: bool, progress: Progress
) -> EpochSet:
    """Return decimated epochs or averages, which may include the imagery control unasked.

    The files keep the last that were cut, since the next method or analysis often needs the same.
    """
    suitable = [config.processing]
    if files.request.protocol.has_imagery:
        suitable.append(config.processing.with_imagery_control())
    keys = [(subjects, average, config.decimator, processing) for processing in suitable]
    if files.last_cut is None or files.last_cut[0] not in keys:
        files.last_cut = None  # free the memory first
        grids = {} if average else _full_grids(files, config, subjects)
        files.last_cut = keys[0], cut_trials(files, config, subjects, average, grids, progress)
    return files.last_cut[1]


def config_for(files: OpenFiles, choices: DecoderChoices) -> DecoderConfig:
    """Return a method's config, with the reference, mains frequency and epoch length that these files allow."""
    config = DecoderConfig.of(files.request.protocol, replace(choices, window=choices.window or _flicker_window(files)))
    infos = [file.info for file in files]
    mains = {info.line_freq for info in infos}
    settings = usable_reference(config.processing, infos)
    line_freq = mains.pop() if len(mains) == 1 else None
    return replace(config, processing=settings, line_freq=line_freq)


def processing_for(files: OpenFiles) -> Preprocessing:
    """Return the protocol's own processing, as these files allow it, with nothing changed by a method."""
    settings, window = files.request.protocol.processing, files.request.window or _flicker_window(files)
    return usable_reference(settings.with_window(*window) if window else settings, [one.info for one in files])


def reads_averages(files: OpenFiles, config: DecoderConfig) -> bool:
    """Tell whether to keep only each participant's averages.

    A lone participant's trials are kept even where averages are classified: the config makes several of each class.
    """
    if not files.holds_averages:
        return config.unit == "average" and len(files.by_subject) > 1
    if config.unit == "trial" and not all(map(is_averaged, files)):
        stored = listing((file.path.name for file in files if is_averaged(file)), 3)
        raise UserError(
            f"Some files hold single trials, and others averages ({stored}), which are an easier task. "
            "Leave out one kind, or choose to classify averages."
        )
    return True


def cut_trials(
    files: OpenFiles,
    config: DecoderConfig,
    subjects: Sequence[str],
    average: bool,
    grids: Mapping[str, Grid],
    progress: Progress = silent,
) -> EpochSet:
    """Cut some participants' trials, or their averages, on the channels that all the files share.

    A phase that is in `grids` is brought to those times and decimated, file by file.
    """
    warnings = list(files.warnings)
    _refuse_zero_phase_leakage(files)
    if not files.request.window and (window := _flicker_window(files)):
        warnings.append(
            f"Trials follow each other after {window[1]:g} s, so the epochs end there. "
            "If the flicker was shorter, give its length with `window`."
        )
    ch_names = files.request.electrodes or common_channels(files, config.processing, warnings)

    def cut(file: EegFile, subject: str) -> EpochSet:
        epochs = cut_file(file, config.processing, files.labeller, subject, ch_names, average)
        if config.decimator:
            for phase in epochs.trials.keys() & grids.keys():
                resampled = grids[phase].resample(epochs.trials[phase])
                epochs.trials[phase] = config.decimator(resampled, config.processing.epochs[phase].window)
        return epochs

    def cut_participant(subject: str) -> EpochSet:
        epochs = join_epochs((cut(file, subject) for file in files.by_subject[subject]), average)
        kept = {label for trials in epochs.trials.values() for label in trials.labels}
        if average and (lost := sorted(files.classes_of(subject) - kept)):
            who = f"Participant {subject}" if subject else "The participant"
            epochs.warnings.append(f"{who} has no kept trial of {listing(lost)}, and so no average. Raise reject_uv.")
        return epochs

    threads = _MAX_AVERAGE_THREADS if average else _MAX_TRIAL_THREADS
    epochs = join_epochs(map_in_threads(cut_participant, subjects, threads, "Cutting trials", progress))
    warnings += epochs.warnings
    rejected = epochs.rejections.warning(config.processing.reject_uv)
    by_phase = {phase: epochs.trials[phase] for phase in config.processing.phases if phase in epochs.trials}
    if not by_phase:
        raise TooLittleData(rejected or "No whole trial fits inside these files. Choose a shorter window.")
    if rejected and not (config.unit == "trial" and config.method.robust):
        warnings.append(f"For {config.method_name}, {rejected}")
        if all(len(set(trials.labels[trials.rejected == ""])) < 2 for trials in by_phase.values()):
            raise TooLittleData(f"There is too little to learn from. {warnings[-1]}")
    if markers.EYES in epochs.trials:
        by_phase[markers.EYES] = epochs.trials[markers.EYES]
    return replace(epochs, trials=by_phase, warnings=list(dict.fromkeys(warnings)))


def _refuse_zero_phase_leakage(files: OpenFiles) -> None:
    """A zero-phase filter that ran over a whole trial has spread each phase into the next."""
    for file in files:
        later = phases_in(file, files.labeller) & set(files.labeller.phases[1:])
        if later and file.info.filtering and file.info.filtering.description.startswith("zero-phase"):
            raise UserError(
                f"{file.path.name} was filtered at zero phase, which spreads {files.labeller.phases[0]} into "
                f"{listing(later)}. Decode the recordings instead."
            )


def _full_grids(files: OpenFiles, config: DecoderConfig, subjects: Sequence[str]) -> dict[str, Grid]:
    """Return the times that each phase's epochs share before they are decimated; none if the method does not."""
    if not config.decimator:
        return {}
    grids: dict[str, list[Grid]] = defaultdict(list)
    for file in (one for subject in subjects for one in files.by_subject[subject]):
        marked = phases_in(file, files.labeller)
        if config.processing.phases[1:2] and config.processing.phases[1] in marked and isinstance(file, Recording):
            marked.add(BEFORE_IMAGERY)
        for phase in marked & config.processing.epochs.keys():
            grids[phase].append(Grid.of_file(file, config.processing.epochs[phase]))
    return {phase: shared_grid(own) for phase, own in grids.items()}


def map_in_threads(
    work: Callable[[str], T], names: Sequence[str], max_threads: int, what: str, progress: Progress
) -> Iterator[T]:
    """Yield the result for each participant or file, in order. Reading and filtering release the GIL."""
    threads = ThreadPoolExecutor(min(cpu_count(), max_threads))
    try:
        progress(what, 0, len(names))
        for done, result in enumerate(threads.map(work, names), 1):
            progress(what, done, len(names))
            yield result
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _flicker_window(files: OpenFiles) -> tuple[float, float] | None:
    recordings = (one for one in files if isinstance(one, Recording))
    return None if files.request.own_protocol else flicker_window(files.request.protocol, recordings, files.labeller)


def common_channels(files: OpenFiles, settings: Preprocessing, warnings: list[str]) -> list[str]:
    """Return the good channels that every file has, and add a warning of any others."""
    lists = list(dict.fromkeys(Derivation(one.info, settings, where=str(one.path)).ch_names for one in files))
    common = [name for name in lists[0] if all(find_channel(name, names) is not None for names in lists)]
    if not common:
        raise UserError("These files have no good EEG channel in common. Give files from one cap, or rename channels.")
    if dropped := dict.fromkeys(name for names in lists for name in names if find_channel(name, common) is None):
        warnings.append(f"Not every file has these channels in good order, so they are left out: {listing(dropped)}.")
    return common
