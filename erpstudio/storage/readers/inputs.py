"""Finding the recordings in the files, folders and studies that a user names."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.storage.bids.changes.exclusions import Exclusions
from erpstudio.storage.bids.locks import wait_for_changes
from erpstudio.storage.bids.run import IMPORTED, Run, entity
from erpstudio.storage.readers.formats import READERS, is_bundle, main_file, reader_of, suffix_of, unsupported_format

SUFFIXES = tuple(READERS)
"""The endings of the files that can be read."""

_SKIPPED_FOLDERS = ("derivatives", "sourcedata", "__MACOSX")
_OTHER_MODALITIES = ("beh", "anat", "func", "motion")
_COMPANIONS = re.compile(
    r"(?i)^(licen[cs]e|readme|changes|changelog|copying)\b"
    r"|(^|[-_.])(events?|channels|electrodes|participants|scans|sessions|predictions|frames|intervalmarker)\.(txt|[ct]sv)$"
    r"|[-_](eve\.txt|(eve|annot|ica|cov|trans|fwd|inv|proj|src|bem|fiducials|dig|tfr)\.fif(\.gz)?)$"
)
_TEXT_FILES = tuple(suffix for suffix, reader in READERS.items() if reader == "text.recordings")
_STUDY_DEPTH = 6  # folders from a study's top down to its deepest input, among the imported epochs of a session
_AVERAGE_FILES = (".erp", ".avr", ".mul")
_SAMPLE_FILES = (".eeg", ".dat", ".fdt", ".raw")
_SECOND_EXPORT = "taken for a second export of a recording that is read. If it is not, name the file itself."


@dataclass(frozen=True)
class Input:
    """One file to read."""

    path: Path
    subject: str = ""
    """Empty where nothing names the participant."""
    task: str = ""
    session: str = ""


def find_inputs(paths: Iterable[Path | str], warnings: list[str] | None = None) -> list[Input]:
    """Return the files, in the order given; a folder's in the order they were recorded, as far as names tell.

    What a folder holds in formats that are not read is named in `warnings`.
    """
    found: dict[Path, Input] = {}
    for path in map(Path, paths):
        for folder in (path, *path.absolute().parents[:_STUDY_DEPTH]):
            wait_for_changes(folder)
        if not path.exists():
            raise UserError(f"There is no {path}. Check the spelling.")
        files, unread = _scan_folder(path) if path.is_dir() and not is_bundle(path) else ([main_file(path)], [])
        if not files:
            cure = " ".join(unread) or f"Such files end in {', '.join(SUFFIXES)}."
            raise UserError(f"{path} holds no EEG that ERP Studio reads. {cure}")
        if warnings is not None:
            warnings += unread
        for file in files:
            found.setdefault(file.resolve(), Input(file, _subject(file), entity(file, "task"), session_of(file)))
    return list(found.values())


def find_included(paths: Iterable[Path | str], warnings: list[str]) -> list[Input]:
    """Return the files to analyse: `find_inputs`, less those that their study excludes, as `warnings` then says."""
    read, kept, notices = cache(Exclusions.read), [], []
    for entry in find_inputs(paths, warnings):
        run = Run.at(entry.path)
        if name := read(run.root).covering(run):
            notices.append(read(run.root).notice(name))
        else:
            kept.append(entry)
    if notices and not kept:
        raise UserError(f"{notices[0]} Nothing else is left to analyse. Undo the exclusion, or choose other data.")
    warnings += dict.fromkeys(notices)
    return kept


def _scan_folder(folder: Path) -> tuple[list[Path], list[str]]:
    """Return a folder's recordings, and a sentence for each kind of file in it that may be EEG but is not read."""
    paths = list(_walk(folder))
    files = [path for path in paths if reader_of(path) and _holds_eeg(path)]
    stems, second_exports = {path.with_suffix("") for path in files}, _second_exports(files)
    unread: dict[str, list[str]] = defaultdict(list)
    for path in paths:
        if path in second_exports:
            unread[_SECOND_EXPORT].append(path.name)
        elif path.with_suffix("") not in stems and (what := _unsupported_kind(path)):
            unread[what].append(path.name)
    warnings = [f"Left out: {listing(names, 4)}. That is {what}" for what, names in unread.items()]
    return [path for path in files if path not in second_exports], warnings


def _unsupported_kind(path: Path) -> str | None:
    suffix = suffix_of(path)
    if suffix in _TEXT_FILES and _text_kind(path) == "table":
        return "a table of numbers over time with no electrode among its columns. If it is EEG, name the file itself."
    if suffix == ".mat":
        return "a MATLAB file without a FieldTrip structure. If it holds EEG, export it as EEGLAB or EDF."
    if suffix in _SAMPLE_FILES and not reader_of(path) and main_file(path) == path and not unsupported_format(path):
        if not any(path.name in header.read_text("latin-1") for header in path.parent.glob("*.[va]hdr")):
            return "a part of a recording whose header is missing, or a format that ERP Studio does not read."
    return unsupported_format(path)


def _natural_key(path: Path) -> list[tuple[int, str]]:
    """Sort run-2 before run-10."""
    return [(int(digits or -1), text) for digits, text in re.findall(r"(\d{1,30})|(\D)", path.name.casefold())]


def _walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    if folder.resolve() in above:  # a link back up
        return
    try:
        entries = sorted(
            (entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$"))), key=_natural_key
        )
    except OSError as error:
        raise UserError(f"Cannot look into {folder}: {error.strerror}. Check that you may read it.") from error
    names = {entry.name for entry in entries}
    imported = [folder / IMPORTED] if (folder / IMPORTED).is_dir() else []
    if imported or ("dataset_description.json" in names and any(name.startswith("sub-") for name in names)):
        entries = [entry for entry in entries if entry.name.startswith("sub-")] + imported
    for entry in entries:
        if entry.is_dir() and not (is_bundle(entry) or unsupported_format(entry)):
            other_modality = folder.name.startswith(("sub-", "ses-")) and entry.name in _OTHER_MODALITIES
            if entry.name not in _SKIPPED_FOLDERS and not other_modality:
                yield from _walk(entry, above | {folder.resolve()})
        elif not _COMPANIONS.search(entry.name) and not _continues(entry, names):
            yield entry


def _second_exports(files: list[Path]) -> set[Path]:
    """Return second exports of one recording, which would put the same trials on both sides of a split."""
    ranked = sorted(files, key=lambda one: SUFFIXES.index(suffix_of(one)))
    firsts: dict[Path, Path] = {}
    second_exports = set()
    for path in (one for one in ranked if suffix_of(one) not in _AVERAGE_FILES):
        first = firsts.setdefault(path.with_suffix(""), path)
        if first != path and suffix_of(first) not in _TEXT_FILES:
            second_exports.add(path)
    gui_folders = {one.parent for one in files if one.name.startswith("OpenBCI-RAW")}  # the GUI saves both
    return second_exports | {one for one in files if one.parent in gui_folders and one.name.startswith("BrainFlow-RAW")}


def _continues(path: Path, names: set[str]) -> bool:
    """Tell whether a file is a later part of a FIF recording, which MNE reads with the first."""
    whole = re.sub(r"-\d+(?=\.fif$)", "", path.name)
    return (whole != path.name and whole in names) or entity(path, "split").lstrip("0") not in ("", "1")


def _holds_eeg(path: Path) -> bool:
    """Pass over notes, logs and Emotiv's motion files. What may be a damaged recording stays, to be reported."""
    if suffix_of(path) in _TEXT_FILES:
        return _text_kind(path) in ("recording", "averages")
    if suffix_of(path) == ".mat":
        from erpstudio.storage.readers.matlab.fieldtrip import holds_eeg

        return holds_eeg(path)
    if suffix_of(path) in (".edf", ".bdf") and os.access(path, os.R_OK):
        with path.open("rb") as file:
            return b"COUNTER_MEMS" not in file.read(1024)
    if suffix_of(path) == ".vhdr" and (signal := path.with_suffix(".eeg")).exists():
        return signal.stat().st_size > 0  # a run that has only just been claimed
    return True


def _text_kind(path: Path) -> str:
    from erpstudio.storage.readers.text.recordings import peek

    return peek(path)


def session_of(path: Path) -> str:
    """Return the session that a file's name or its nearest folders give; empty if they give none."""
    return next(filter(None, (entity(place, "ses") for place in (path, *path.absolute().parents[:2]))), "")


def _holds_averages(path: Path) -> bool:
    if suffix_of(path) == ".vhdr" and os.access(path, os.R_OK):
        return bool(re.search(rb"(?im)^Averaged=YES", path.read_bytes()))
    return suffix_of(path) in _AVERAGE_FILES or (suffix_of(path) in _TEXT_FILES and _text_kind(path) == "averages")


def _subject(path: Path) -> str:
    if code := entity(path, "sub"):
        return code
    if _holds_averages(path):
        from erpstudio.storage.readers.text.erp_tables import participant_and_class

        return participant_and_class(path)[0]
    return next(filter(None, (entity(folder, "sub") for folder in path.absolute().parents[:3])), "")
