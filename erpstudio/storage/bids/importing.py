"""Copying other programs' files into a study. The originals are only read."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from erpstudio.atomic import writing_in
from erpstudio.errors import UserError, listing
from erpstudio.processing.duplicates.fingerprints import whole_file_fingerprint
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Event, Recording, StoredEpochs
from erpstudio.progress import Progress, silent
from erpstudio.storage.bids.changes.edits import exclude
from erpstudio.storage.bids.changes.exclusions import Exclusions
from erpstudio.storage.bids.locks import study_locked
from erpstudio.storage.bids.participant import Participant, check_label, nearest_label
from erpstudio.storage.bids.paths import run_path
from erpstudio.storage.bids.recorder import Recorder
from erpstudio.storage.bids.run import STUDY_FORMAT, Run, derivatives_folder
from erpstudio.storage.bids.sessions import run_date
from erpstudio.storage.bids.sidecars import enrol, write_study_sidecars
from erpstudio.storage.bids.study import Study
from erpstudio.storage.evoked_file import save_stored
from erpstudio.storage.json_files import read_json, write_json
from erpstudio.storage.readers.inputs import Input, find_inputs
from erpstudio.storage.readers.registry import ReadOptions, read_file
from erpstudio.storage.readers.timeline import INFERRED

_BLOCK_VALUES = 1 << 21  # copied at a time; a judgement, which bounds the memory


@dataclass(frozen=True)
class Imported:
    """The new files in the study, and what the user should know."""

    files: tuple[Path, ...]
    warnings: tuple[str, ...]


def import_files(
    study: Study | Path | str,
    inputs: Iterable[Path | str],
    participant: Participant | None = None,
    task: str | None = None,
    events: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    progress: Progress = silent,
    session: str | None = None,
) -> Imported:
    """Add each recording as the next run, with its markers renamed by `events`. What is there already is passed over.

    Left out, the participant, task and session come from the files' names. A file is imported whole or not at all.
    """
    study = study if isinstance(study, Study) else Study(study)
    warnings: list[str] = []
    entries = find_inputs(inputs, warnings)
    if participant and len(people := {entry.subject for entry in entries} - {""}) > 1:
        raise UserError(
            f"These files are from several participants ({listing(sorted(people))}). Leave out the participant's "
            "code to keep theirs, or import one participant at a time."
        )
    if session is not None and len(visits := {entry.session for entry in entries} - {""}) > 1:
        raise UserError(
            f"These files are from several sessions ({listing(sorted(visits))}). Leave out `session` to keep theirs, "
            "or import one session at a time."
        )
    session = None if session is None else check_label(session, "session name")
    owners = [_owner(entry, participant, task) for entry in entries]
    known = {run.metadata().get("fingerprint"): run.vhdr for run in study.runs()}
    known |= {read_json(path.with_suffix(".json")).get("fingerprint"): path for path in study.imported()}
    labeller, used = Labeller((), (), events or {}), set[str]()
    files = []
    for done, (entry, (person, own_task)) in enumerate(zip(entries, owners, strict=True)):
        progress("Importing files", done, len(entries))
        contents = read_file(entry.path, options, events)
        metadata = {"imported_from": entry.path.name, "fingerprint": whole_file_fingerprint(contents)}
        if earlier := known.get(metadata["fingerprint"]):
            warnings.append(f"{entry.path.name} is in the study already, as {earlier.name}, and is left out.")
            continue
        visit = session or nearest_label(entry.session) or None
        original = Run.at(entry.path)
        if isinstance(contents, Recording):
            contents = replace(contents, events=tuple(_renamed(event, labeller) for event in contents.events))
            used.update(event.label for event in contents.events)
            dated = run_date(original) or False
            recorder = Recorder(study.root, person, own_task, contents.info, dated=dated, session=visit)
            _copy(contents, recorder, metadata, progress, (done, len(entries)))
            files.append(recorder.run.vhdr)
        else:
            contents = replace(contents, labels=tuple(labeller.renamed(label) or label for label in contents.labels))
            used.update(contents.labels)
            files.append(_save_epochs(contents, study.root, person, own_task, visit, metadata))
        known[metadata["fingerprint"]] = files[-1]
        if reason := Exclusions.read(original.root).reason(original):
            exclude(study, [files[-1].name], reason)
            warnings.append(f"{entry.path.name} was excluded from its study, and is excluded here too.")
        warnings += [f"{entry.path.name}: {warning}" for warning in contents.warnings]
    progress("Importing files", len(entries), len(entries))
    if files and (unused := [marker for marker, name in labeller.events.items() if name not in used]):
        warnings.append(f"No file has the marker {listing(unused)}; they have {listing(sorted(used))}.")
    return Imported(tuple(files), tuple(warnings))


def _owner(entry: Input, participant: Participant | None, task: str | None) -> tuple[Participant, str]:
    if not (participant or entry.subject):
        raise UserError(f"The name of {entry.path} does not say whose EEG it is. Give a code, with `subject`.")
    if not (task or entry.task):
        raise UserError(f"The name of {entry.path} does not say what the task was. Give one, with `task`.")
    person = participant or Participant(code=nearest_label(entry.subject))
    code = check_label(person.code, "participant code")
    return person.model_copy(update={"code": code}), check_label(task or entry.task, "task name")


def _renamed(event: Event, labeller: Labeller) -> Event:
    details = {key: value for key, value in event.details.items() if key != INFERRED}
    if name := labeller.renamed(event.label):
        details["original"] = event.label
    return replace(event, label=name or event.label, details=details)


def _copy(
    recording: Recording, recorder: Recorder, metadata: dict[str, str], progress: Progress, of: tuple[int, int]
) -> None:
    try:
        for block in recording.blocks(_BLOCK_VALUES // len(recording.info.ch_names)):
            recorder.write(block)
            progress(f"Importing files (this one {block.stop / recording.n_samples:.0%})", *of)
    except BaseException:
        recorder.discard()
        raise
    recorder.close(**metadata)


def _save_epochs(
    stored: StoredEpochs, root: Path, participant: Participant, task: str, session: str | None, metadata: dict[str, str]
) -> Path:
    with writing_in(root), study_locked(root):
        write_study_sidecars(root)
        enrol(root, participant)
        top, suffix = derivatives_folder(root, imported=True), "ave" if stored.averaged else "epo"
        paths = (
            top / run_path(participant.code, task, number, suffix, ".fif", session) for number in itertools.count(1)
        )
        path = next(path for path in paths if not any(path.parent.glob(path.name.replace(f"_{suffix}.fif", "_*"))))
        path.parent.mkdir(parents=True, exist_ok=True)
        save_stored(path, stored)
        write_json(path.with_suffix(".json"), {"format": STUDY_FORMAT, **metadata})
    return path
