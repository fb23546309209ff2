"""Cleaning every file of a study alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from erpstudio.analysis.dataset.dataset import common_channels, map_in_threads, processing_for
from erpstudio.analysis.dataset.epochs import EegFile
from erpstudio.analysis.dataset.loading import OpenFiles, Request
from erpstudio.analysis.erp.averaging.conditions import Conditions
from erpstudio.analysis.erp.averaging.runs import CleanedRun, Epochs, Recipe, clean_run
from erpstudio.analysis.erp.averaging.trial_table import INTERVENING, TrialRow, response_markers, trial_rows
from erpstudio.analysis.erp.cleaning.correction import FILES_AT_ONCE, interpolable, silenced_mne
from erpstudio.analysis.erp.cleaning.settings import Cleaning
from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.reference import (
    common_recorded_reference,
    reference_name,
    reference_warning,
    usable_reference,
)
from erpstudio.processing.signal import Recording
from erpstudio.processing.zero_phase import ZeroPhaseFilter
from erpstudio.progress import Progress, silent
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.preprocessing import MIN_TMIN, Preprocessing
from erpstudio.storage.bids.run import Run, entity
from erpstudio.storage.bids.study import PRESET_OF_TASK
from erpstudio.storage.readers.inputs import find_included
from erpstudio.storage.readers.options import ReadOptions

RESPONSE_EPOCH, RESPONSE_BASELINE = (-0.6, 0.4), (-0.4, -0.2)
"""Seconds from a response. A judgement: the baseline ends early, as the motor potential builds up before the key."""
_PLAIN_PROCESSING = {"reject_uv": 200.0, "epochs": {"stimulus": {"tmin": -0.2, "tmax": 0.8}}}
"""For files that name no protocol. The limit is that of the `categories` preset, and the epoch is a judgement."""
_MIN_REPORTED_SHIFT = 0.005e-6
"""Volts: half the last digit that a table shows."""


@dataclass(frozen=True)
class CleanedStudy:
    """Every participant's cleaned files, on the channels that they share."""

    files: OpenFiles
    recipe: Recipe
    runs: dict[str, list[CleanedRun]]
    """By participant."""
    warnings: tuple[str, ...]

    def __iter__(self) -> Iterator[CleanedRun]:
        return (run for own in self.runs.values() for run in own)

    @property
    def phases(self) -> list[str]:
        """Those that have an epoch."""
        return [phase for phase in self.recipe.settings.phases if any(phase in run.phases for run in self)]

    def epochs(self, phase: str, participant: str | None = None) -> list[Epochs]:
        """Return a phase's epochs in each file that has some: of one participant, or of all."""
        runs = self if participant is None else self.runs[participant]
        return [run.phases[phase] for run in runs if phase in run.phases]

    @property
    def filters(self) -> tuple[ZeroPhaseFilter, ...]:
        """Those that continuous recordings passed through."""
        infos = [run.file.info for run in self if isinstance(run.file, Recording)]
        return tuple(dict.fromkeys(ZeroPhaseFilter.of(self.recipe.settings, one) for one in infos))

    @property
    def reference(self) -> str:
        """Empty where the recorded one is kept and the files do not say what it is."""
        recorded = common_recorded_reference([run.file.info for run in self])
        return reference_name(self.recipe.settings.reference, recorded)


def plain_protocol() -> Protocol:
    """Return the protocol for files that name none: every marker is a class, and the reference stays as it is."""
    classes: dict[str, dict] = {"first class": {}, "second class": {}}
    plain = {"name": "plain ERP", "paradigm": "categories", "classes": classes, "processing": _PLAIN_PROCESSING}
    return Protocol.model_validate(plain)


def erp_request(
    inputs: Sequence[Path | str], events: Mapping[str, str] | None = None, reading: ReadOptions | None = None
) -> Request:
    """Ask for files with the protocol that they were recorded with, or the preset of their task, or a plain one."""
    entries = find_included(inputs, [])
    if len(tasks := {entry.task for entry in entries} - {""}) > 1:
        raise UserError(f"These files are of several tasks: {listing(sorted(tasks))}. Give one's, or a `protocol`.")
    runs = (Run.at(entry.path) for entry in reversed(entries))
    recorded = next(filter(None, map(Run.protocol, runs)), None)
    preset = load_preset(name) if (name := PRESET_OF_TASK.get(next(iter(tasks), ""))) else None
    return Request(inputs, recorded or preset or plain_protocol(), bool(recorded), events or {}, reading)


def clean_study(
    files: OpenFiles,
    cleaning: Cleaning,
    conditions: Conditions,
    progress: Progress = silent,
    *,
    blind: bool = False,
) -> CleanedStudy:
    """Clean the files, a few at a time. Of the conditions, only the lock and the responses count here."""
    warnings = list(files.warnings)
    if conditions.lock == "response":
        cleaning = cleaning.changed(
            epoch=cleaning.epoch or RESPONSE_EPOCH, baseline=cleaning.baseline or RESPONSE_BASELINE
        )
    settings = _processing(files, cleaning, warnings)
    interpolated = {
        subject: [replace(file, info=file.info.without_bads(interpolable(file.info, cleaning))) for file in own]
        for subject, own in files.by_subject.items()
    }
    ch_names = files.request.electrodes or common_channels(replace(files, by_subject=interpolated), settings, warnings)
    crop = cleaning.epoch or (files.request.window and (MIN_TMIN, files.request.window[1]))
    recipe = Recipe(settings, cleaning, files.labeller, tuple(ch_names), conditions.lock, crop, blind)
    by_path = {str(file.path): (file, _trials(file, files, conditions)) for file in files}
    warnings += _response_warnings(list(by_path.values()), conditions.responses)
    if conditions.lock == "response":
        _check_responses(list(by_path.values()))

    def clean(path: str) -> CleanedRun:
        file, trials = by_path[path]
        return clean_run(file, recipe, trials)

    with silenced_mne():
        cleaned = list(map_in_threads(clean, list(by_path), FILES_AT_ONCE, "Cleaning", progress))
    done = dict(zip(by_path, cleaned, strict=True))
    names = [_participant_name(subject, own) for subject, own in files.by_subject.items()]
    if len(set(names)) < len(names):  # unnamed files of one name, in different folders
        names = list(files.by_subject)
    by_name = zip(names, files.by_subject.values(), strict=True)
    runs = {name: [done[str(one.path)] for one in own] for name, own in by_name}
    runs = dict(sorted(runs.items()))
    return CleanedStudy(files, recipe, runs, tuple(dict.fromkeys(warnings + _notices(files, cleaned, recipe))))


def _processing(files: OpenFiles, cleaning: Cleaning, warnings: list[str]) -> Preprocessing:
    """Stored epochs and averages keep their reference, unless one is asked for or recordings must match them."""
    infos, names = [one.info for one in files], [one.path.name for one in files]
    own = files.request.protocol.processing
    continuous = any(isinstance(one, Recording) for one in files)
    wanted = cleaning.applied_to(processing_for(files).changed(reference=own.reference if continuous else "recorded"))
    if (outdated := reference_warning(own, infos, names)) in warnings:
        warnings.remove(outdated)
    if text := reference_warning(wanted, infos, names):
        warnings.append(text)
    if continuous and not files.request.protocol.traits.flickers and (distortion := wanted.distortion_warning()):
        warnings.append(distortion)
    return usable_reference(wanted, infos)


def _trials(file: EegFile, files: OpenFiles, conditions: Conditions) -> list[TrialRow]:
    table = files.request.reading.events_file if files.request.reading else None
    return trial_rows(file, files.labeller, conditions.responses, table) if isinstance(file, Recording) else []


def _response_warnings(files: list[tuple[EegFile, list[TrialRow]]], responses: Sequence[str]) -> list[str]:
    recordings = [file for file, _ in files if isinstance(file, Recording)]
    found = {name for file in recordings for name in response_markers(file, responses).values()}
    if missing := [name for name in responses if name not in found]:
        labels = sorted({one.label for file in recordings for one in file.events})
        text = f"No recording has the marker {listing(missing)}, which `responses` names."
        if not found:
            raise UserError(f"{text} Their markers are: {listing(labels, 30) or 'none'}.")
    warnings = [text] if missing else []
    if between := [one.columns[INTERVENING] for _, trials in files for one in trials if INTERVENING in one.columns]:
        warnings.append(
            f"In {len(between)} of the trials, the marker {listing(sorted(set(between)))} comes before the response. "
            "If that is another stimulus, the response is not this trial's: name it as a class under `events`."
        )
    return warnings


def _check_responses(files: list[tuple[EegFile, list[TrialRow]]]) -> None:
    if stored := [file.path.name for file, _ in files if not isinstance(file, Recording)]:
        raise UserError(f"{listing(stored, 3)} is cut already, and cannot be locked to responses. Give recordings.")
    if not any(trial.response_time for _, trials in files for trial in trials):
        raise UserError("No trial has a response time. Name the markers of key presses with `responses`.")


def _participant_name(subject: str, files: list[EegFile]) -> str:
    """A participant whom nothing names goes by their file."""
    if subject and subject != str(files[0].path):
        return subject
    return files[0].path.name.split(".")[0].removesuffix("_ave").removesuffix("-ave") if len(files) == 1 else "unnamed"


def _notices(files: OpenFiles, runs: list[CleanedRun], recipe: Recipe) -> list[str]:
    by_text: dict[str, list[str]] = {}
    for run in runs:
        for text in run.correction.warnings:
            by_text.setdefault(text, []).append(run.file.path.name)
    notices = [f"{listing(names, 3)}: {text}" for text, names in by_text.items()]
    if len(files.by_subject.get("", ())) > 1 and len(files.by_subject) == 1:
        notices.append("No file names its participant, so all count as one. To keep them apart, name them sub-CODE_...")
    if any(len({entity(one.path, "ses") for one in own}) > 1 for own in files.by_subject.values()):
        notices.append("A participant's sessions are pooled, unless you split the classes `by` session.")
    stored = [run for run in runs if not isinstance(run.file, Recording)]
    if (shift := max((run.baseline_shift or 0 for run in stored), default=0)) > _MIN_REPORTED_SHIFT:
        notices.append(
            f"The stored files state no baseline, so the mean up to the marker is subtracted, which moves a wave by "
            f"up to {1e6 * shift:.2f} µV. To keep them as they are, set `baseline` to none."
        )
    if stored and (recipe.cleaning.l_freq or recipe.cleaning.h_freq):
        notices.append("Stored epochs and averages are too short to filter, and keep the filter that they had.")
    if stored and len(stored) < len(runs) and recipe.settings.reference != "recorded":
        notices.append(f"The stored files are re-referenced too, to {reference_name(recipe.settings.reference)}.")
    if bads := [f"{run.file.path.name} ({listing(run.correction.bads)})" for run in runs if run.correction.bads]:
        notices.append(f"Bad channels are interpolated in {listing(bads, 6)}.")
    return notices
