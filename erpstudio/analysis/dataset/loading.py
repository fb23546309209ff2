"""The files of a request, opened but not yet cut, with the classes that their markers name."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from erpstudio.analysis import cache
from erpstudio.analysis.dataset.classes import choose_labeller, with_recorded_grid
from erpstudio.analysis.dataset.epochs import EegFile, EpochSet, markers_of, phases_in
from erpstudio.decoding.choices import DecoderChoices
from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.reference import reference_warning
from erpstudio.processing.duplicates.fingerprints import survey
from erpstudio.processing.duplicates.landmarks import LANDMARK, SampleAxis
from erpstudio.processing.duplicates.removal import drop_duplicates
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Array, StoredEpochs
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.storage.bids.run import Run
from erpstudio.storage.readers.inputs import Input, find_included
from erpstudio.storage.readers.options import using
from erpstudio.storage.readers.registry import ReadOptions, read_file

_MIN_TASK_FIT = 0.75
"""A task is kept if its share of known markers is this much of the best task's: a judgement, to allow stray ones."""
_Files = list[tuple[Input, EegFile]]


@dataclass(frozen=True)
class Request(DecoderChoices):
    """What to learn from, and how."""

    inputs: Sequence[Path | str]
    protocol: Protocol
    own_protocol: bool = False
    """A lab's own protocol fixes the classes. A preset takes them from the markers."""
    events: Mapping[str, str] = field(default_factory=dict)
    reading: ReadOptions | None = None


@dataclass
class OpenFiles:
    """A request's files by participant."""

    request: Request
    by_subject: dict[str, list[EegFile]]
    labeller: Labeller
    ignored: tuple[str, ...]
    fingerprints: tuple[str, ...]
    warnings: tuple[str, ...]
    last_cut: tuple[object, EpochSet] | None = field(default=None, init=False, repr=False)
    """What `epochs_for` was last asked for, and its answer. A changed copy starts without it."""

    def __iter__(self) -> Iterator[EegFile]:
        return (file for own in self.by_subject.values() for file in own)

    @property
    def simulated(self) -> bool:
        """Whether any file is simulated."""
        return any(file.info.kind == "simulated" for file in self)

    @property
    def holds_averages(self) -> bool:
        """Whether any file holds averages rather than trials."""
        return any(map(is_averaged, self))

    def classes_of(self, subject: str) -> set[str]:
        """Return the classes that a participant's markers name."""
        found = {marker for file in self.by_subject[subject] for marker in markers_of(file)}
        return self.labeller.classes_in(found)


def is_averaged(file: EegFile) -> bool:
    """Tell whether a file holds averages."""
    return isinstance(file, StoredEpochs) and file.averaged


def subject_of(entry: Input, file: EegFile) -> str:
    """Name a file's participant. A file of averages that names none is a participant of its own."""
    return entry.subject or (str(entry.path) if is_averaged(file) else "")


def open_files(request: Request, progress: Progress = silent) -> OpenFiles:
    """Open every input, and keep those that hold trials of the experiment, with one copy of any EEG they share."""
    warnings: list[str] = []
    return select_files(request, read_inputs(request, warnings, progress), warnings, progress)


def read_inputs(request: Request, warnings: list[str], progress: Progress) -> _Files:
    """Open every input that its study does not exclude, and add what is wrong with them to `warnings`."""
    entries, files = find_included(request.inputs, warnings), []
    reading = using((*request.protocol.processing.reference_electrodes, *(request.electrodes or ())), request.reading)
    for done, entry in enumerate(entries):
        progress("Opening files", done, len(entries))
        file = read_file(entry.path, reading, {**request.protocol.events, **request.events})
        warnings += [f"{entry.path.name}: {warning}" for warning in file.warnings]
        files.append((entry, file))
    return files


def select_files(request: Request, files: _Files, warnings: list[str], progress: Progress) -> OpenFiles:
    """Find the classes in what `read_inputs` returned, and leave out other tasks and EEG that is given twice."""
    files = _of_one_experiment(files, request, warnings)
    found = Counter(marker for _, file in files for marker in markers_of(file))
    shown = with_recorded_grid(request.protocol, found, request.events)
    if request.own_protocol and shown.keyboard != request.protocol.keyboard:
        warnings.append("The recordings tell of another grid than the protocol's, and theirs is used.")
    request = replace(request, protocol=shown)
    labeller = choose_labeller(found, request.protocol, request.events, request.own_protocol)
    ignored = tuple(sorted(marker for marker in found if not labeller.is_known(marker)))
    if ignored:
        warnings.append(f"These markers name no class and are left out: {listing(ignored)}.")
    with_trials = []
    for entry, file in files:
        if phases_in(file, labeller):
            with_trials.append((entry, file))
        else:
            warnings.append(f"{entry.path.name} holds no trial, and is left out.")
    contents = [file for _, file in with_trials]
    distinct = drop_duplicates(contents, labeller, _widest_epoch(request), progress, survey=_cached_survey)
    by_subject: dict[str, list[EegFile]] = defaultdict(list)
    fingerprints: list[str] = []
    for (entry, _), one in zip(with_trials, distinct, strict=True):
        fingerprints += [*one.fingerprints, *_replayed_in(entry.path)]
        if one.warning:
            warnings.append(one.warning)
        if one.contents:
            by_subject[subject_of(entry, one.contents)].append(one.contents)
    if "" in by_subject and len(by_subject) > 1:
        unnamed = listing((file.path.name for file in by_subject[""]), 3)
        warnings.append(f"{unnamed}: no participant is named, so these count as one more. Name them sub-CODE_...")
    if not (classes := labeller.classes_in(found)):
        raise UserError("These files hold only free use, in which no trial's class is known. Add the calibration.")
    if not (request.own_protocol or labeller.events) and (text := request.protocol.traits.classes_warning(classes)):
        warnings.append(text)
    kept = [file for own in by_subject.values() for file in own]
    if text := reference_warning(
        request.protocol.processing, [one.info for one in kept], [one.path.name for one in kept]
    ):
        warnings.append(text)
    return OpenFiles(request, dict(by_subject), labeller, ignored, tuple(dict.fromkeys(fingerprints)), tuple(warnings))


def _cached_survey(samples: SampleAxis) -> tuple[Array, tuple[str, ...]]:
    """Read a recording through only the first time that it is opened."""
    if isinstance(samples.contents, StoredEpochs):
        return survey(samples)
    key = cache.key_of(samples.contents, "survey")
    if (stored := cache.load(key)) and (known := cache.load_array(key, LANDMARK, (stored["count"],))) is not None:
        return known, tuple(stored["fingerprints"])
    landmarks, fingerprints = survey(samples)
    cache.store_array(key, landmarks)
    cache.store(key, {"count": len(landmarks), "fingerprints": fingerprints})
    return landmarks, fingerprints


def _widest_epoch(request: Request) -> tuple[float, float]:
    """Return the times about a marker that a trial of any phase takes in."""
    settings = request.protocol.processing
    specs = (settings.with_window(*request.window) if request.window else settings).epochs.values()
    return min(spec.tmin for spec in specs), max(spec.tmax for spec in specs)


def _replayed_in(path: Path) -> list[str]:
    """Return the fingerprints of the files whose replay a study's run holds."""
    in_study = path.suffix == ".vhdr" and path.parent.name == "eeg"
    return Run.at(path).metadata().get("replayed", []) if in_study else []


def _of_one_experiment(files: _Files, request: Request, warnings: list[str]) -> _Files:
    """Where a study has several tasks, keep those whose markers fit the protocol about as well as any do."""
    protocol = request.protocol
    known = Labeller.of(protocol, request.events)
    by_task: dict[str, set[str]] = defaultdict(set)
    for entry, file in files:
        by_task[entry.task].update(marker for marker in markers_of(file) if not markers.is_housekeeping(marker))
    fit = {task: sum(map(known.is_known, found)) / len(found) for task, found in by_task.items() if task and found}
    others = [task for task, share in fit.items() if share < _MIN_TASK_FIT * max(fit.values())]
    if others:
        warnings.append(f"These tasks are not the {protocol.name} experiment, and are left out: {listing(others)}.")
    return [(entry, file) for entry, file in files if entry.task not in others]
