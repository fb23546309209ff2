"""The labelled trials of many files, on one grid of channels and times."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from erpstudio.analysis.classes import choose_labeller
from erpstudio.analysis.cutting import Contents, cut_file, fingerprint, markers_of
from erpstudio.decoding.recipe import Recipe
from erpstudio.errors import UserError, listing
from erpstudio.processing.averages import average_trials
from erpstudio.processing.channels import find_channel
from erpstudio.processing.filters import regrid
from erpstudio.processing.pipeline import Derivation, usable_reference
from erpstudio.processing.signal import Array, StoredEpochs
from erpstudio.processing.trials import Trials
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.storage.inputs import Input, find_inputs
from erpstudio.storage.reading import ReadOptions, read_file


@dataclass(frozen=True)
class Request:
    """What to learn from, and how."""

    inputs: Sequence[Path | str]
    protocol: Protocol
    own_protocol: bool = False
    """A lab's own protocol fixes the classes. A preset takes them from the markers."""
    method: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    window: tuple[float, float] | None = None
    events: Mapping[str, str] = field(default_factory=dict)
    electrodes: Sequence[str] | None = None
    reading: ReadOptions | None = None
    average: bool | None = None
    """Keep only each participant's averages. Left out, that is done where the method would do it anyway."""


@dataclass(frozen=True)
class Dataset:
    """Trials by phase, and the recipe that they were cut for."""

    recipe: Recipe
    trials: dict[str, Trials]
    eyes: Array | None
    events: Mapping[str, str]
    ignored: tuple[str, ...]
    simulated: bool
    fingerprints: tuple[str, ...]
    warnings: tuple[str, ...]


def subject_of(entry: Input, contents: Contents) -> str:
    """Name a file's participant. A file of averages that names none is a participant of its own."""
    return entry.subject or (str(entry.path) if isinstance(contents, StoredEpochs) and contents.averaged else "")


def load_dataset(request: Request, progress: Progress = silent) -> Dataset:
    """Read and cut every input."""
    recipe = Recipe.of(request.protocol, request.method, request.window, request.options)
    warnings: list[str] = []
    files = _open_distinct(request, warnings, progress)
    found = Counter(marker for _, contents in files.values() for marker in markers_of(contents))
    labeller = choose_labeller(found, request.protocol, request.events, request.own_protocol)
    ignored = tuple(sorted(marker for marker in found if not (labeller(marker) or markers.is_housekeeping(marker))))
    if ignored:
        warnings.append(f"These markers name no class and are left out: {listing(ignored)}.")

    infos = [contents.info for _, contents in files.values()]
    settings = usable_reference(recipe.processing, infos)
    mains = {info.line_freq for info in infos}
    recipe = replace(recipe, processing=settings, line_freq=mains.pop() if len(mains) == 1 else None)
    ch_names = request.electrodes or _common_channels([contents for _, contents in files.values()], recipe, warnings)

    by_subject: dict[str, list[Contents]] = defaultdict(list)
    for entry, contents in files.values():
        by_subject[subject_of(entry, contents)].append(contents)
    average = request.average
    if average is None:
        stored_averages = any(isinstance(one, StoredEpochs) and one.averaged for _, one in files.values())
        average = stored_averages or (recipe.method.unit == "average" and len(by_subject) > 1)
    parts: dict[str, list[Trials]] = defaultdict(list)
    for done, (subject, own_files) in enumerate(by_subject.items()):
        progress("Cutting trials", done, len(by_subject))
        cuts = [cut_file(contents, settings, labeller, subject, ch_names) for contents in own_files]
        warnings += [warning for cut in cuts for warning in cut.warnings]
        for phase in dict.fromkeys(phase for cut in cuts for phase in cut.trials):
            trials = _join(cut.trials[phase] for cut in cuts if phase in cut.trials)
            if markers.FREE in trials.labels:
                trials = trials.take(trials.labels != markers.FREE)
            parts[phase].append(average_trials(trials) if average and phase != markers.EYES else trials)
    progress("Cutting trials", len(by_subject), len(by_subject))

    by_phase = {phase: _join(parts[phase]) for phase in settings.phases if any(map(len, parts[phase]))}
    if not by_phase:
        raise UserError("No usable trial fits inside these files. Choose a shorter --window, or raise reject_uv.")
    return Dataset(
        recipe=recipe,
        trials=by_phase,
        eyes=_join(parts[markers.EYES]).data if parts[markers.EYES] else None,
        events=labeller.events,
        ignored=ignored,
        simulated=any(info.kind == "simulated" for info in infos),
        fingerprints=tuple(files),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _open_distinct(request: Request, warnings: list[str], progress: Progress) -> dict[str, tuple[Input, Contents]]:
    """Open the inputs, by fingerprint. A copy is left out: it would sit on both sides of a split."""
    entries = find_inputs(request.inputs)
    files: dict[str, tuple[Input, Contents]] = {}
    for done, entry in enumerate(entries):
        progress("Opening files", done, len(entries))
        contents = read_file(entry.path, request.reading)
        warnings += [f"{entry.path.name}: {warning}" for warning in contents.warnings]
        first, _ = files.setdefault(fingerprint(contents), (entry, contents))
        if first is not entry:
            warnings.append(f"{entry.path} holds the same EEG as {first.path}, and is left out.")
    return files


def _common_channels(files: Sequence[Contents], recipe: Recipe, warnings: list[str]) -> list[str]:
    lists = [Derivation(one.info, recipe.processing, where=str(one.path)).ch_names for one in files]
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
