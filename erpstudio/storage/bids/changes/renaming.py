"""Correcting a participant's code or a session's name, in the names of their files and wherever a file names them."""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.storage.bids.changes.exclusions import EXCLUSIONS, Exclusions
from erpstudio.storage.bids.changes.transaction import Transaction, transaction
from erpstudio.storage.bids.locks import changing
from erpstudio.storage.bids.participant import check_label
from erpstudio.storage.bids.run import CLEANING, entity
from erpstudio.storage.bids.session_table import sessions_table, sessions_text
from erpstudio.storage.bids.sessions import UNNAMED, sessions_of
from erpstudio.storage.bids.sidecars import participant_rows, participants_text
from erpstudio.storage.bids.study import Study
from erpstudio.storage.json_files import json_text, read_json

Rename = Callable[[str], str]
_MAY_NAME_FILES = (".vhdr", ".vmrk", ".json", ".tsv")
"""Files that may hold the names of other files."""
_AS_RECORDED = ("_run.json", "_schedule.json", "_events.tsv", "_channels.tsv", "_frames.tsv")
"""Where ``sub-01`` could only be part of a stimulus, a note or the name of an imported original."""
LABEL_START, LABEL_END = r"(?<![A-Za-z0-9])", r"(?![A-Za-z0-9+])"


def rename_participant(study: Study, old: str, new: str) -> str:
    """Give a participant another code, and return it."""
    old, new, root = study.known_code(old), check_label(new, "participant code"), study.root

    def rename(text: str) -> str:
        return re.sub(f"{LABEL_START}sub-{re.escape(old)}{LABEL_END}", f"sub-{new}", text)

    with changing(root, [f"sub-{old}"]), transaction(root) as change:
        study.known_code(old)
        owned = [path for top in participant_parents(root) for path in top.glob("sub-*")]
        tables = [path for path in (root / "participants.tsv", *root.glob("phenotype/*.tsv")) if path.exists()]
        taken = {entity(path, "sub") for path in owned} | set(study.enrolled())
        if new != old and new in taken:
            raise UserError(
                f"The study has a participant {new} already, and two are never merged. Give another code. If a visit "
                f"of {new} was recorded as {old}, move that session to them."
            )
        check_free(new, old, taken, "The study has a participant")
        for path in owned:
            if entity(path, "sub") == old:
                _move(change, path, path.with_name(rename(path.name)), rename)
        for table in tables:
            if table.parent == root and _renamed_text(table, rename) == table.read_bytes():  # its codes may be bare
                rows = [{**row, "participant_id": rename(row["participant_id"])} for row in participant_rows(root)]
                change.rewrite(table, participants_text(rows))
            else:
                _rewrite_table(change, table, rename)
        rename_decisions(change, root, rename)
    return new


def rename_session(study: Study, code: str, old: str, new: str) -> str:
    """Give one of a participant's sessions another name, and return it. An empty `old` means the runs in no session."""
    code, new, root = study.known_code(code), check_label(new, "session name"), study.root

    def rename(text: str) -> str:
        if old:
            return re.sub(f"{LABEL_START}ses-{re.escape(old)}{LABEL_END}", f"ses-{new}", text)
        text = re.sub(f"{LABEL_START}sub-{code}/(?!ses-|sub-)", f"sub-{code}/ses-{new}/", text)
        return re.sub(f"{LABEL_START}sub-{code}_(?!ses-)", f"sub-{code}_ses-{new}_", text)

    with changing(root, [f"sub-{code}"]), transaction(root) as change:
        old = known_session(study, code, old)
        folders = [folder for top in participant_parents(root) if (folder := top / f"sub-{code}").is_dir()]
        taken = {entity(path, "ses") for folder in folders for path in folder.glob("ses-*")}
        check_free(new, old, taken, f"Participant {code} has a session")
        for folder in folders:
            if old and (folder / f"ses-{old}").is_dir():
                _move(change, folder / f"ses-{old}", folder / f"ses-{new}", rename)
            elif not old and (folder / "eeg").is_dir():
                staged = change.add(folder / f"ses-{new}")
                staged.mkdir()
                for path in sessionless_parts(folder):
                    change.remove(path)
                    copy_renamed(path, staged / rename(path.name), rename)
            for table in folder.glob("sub-*_sessions.tsv") if old else ():
                _rewrite_table(change, table, rename)
        if not old and (table := sessions_table(root, code)).exists():
            change.rewrite(table, sessions_text(table, {new: study.enrolled()[code].age}))
        rename_decisions(change, root, lambda name: rename(name) if name.startswith(f"sub-{code}_") else name)
    return new


def known_session(study: Study, code: str, text: str) -> str:
    """Return a session's name, less any ``ses-``, and refuse one that the participant does not have."""
    name, sessions = text.strip().removeprefix("ses-"), sessions_of(study.all_runs(), code)
    if name not in sessions:
        what = f"session {name[:60]}" if name else "run outside a session"
        raise UserError(f"Participant {code} has no {what}, but {listing(one or UNNAMED for one in sessions)}.")
    return name


def sessionless_parts(folder: Path) -> list[Path]:
    """Return what a participant's folder holds of their runs that are in no session."""
    return [*(path for path in folder.glob("*/") if not entity(path, "ses")), *folder.glob("sub-*_scans.*")]


def participant_parents(root: Path) -> Iterator[Path]:
    """Yield the folders that have a folder for each participant."""
    yield from (root, root / "sourcedata")
    yield from sorted(root.glob("derivatives/*/"))


def check_free(new: str, old: str, taken: set[str], has: str) -> None:
    """Refuse a name that is in use, in any letter case."""
    if new == old:
        raise UserError(f"It is called {old} already. Give another name.")
    if twin := next((label for label in taken - {old} if label.casefold() == new.casefold()), None):
        raise UserError(f"{has} {twin} already, and two are never merged. Give another name.")


def _move(change: Transaction, source: Path, target: Path, rename: Rename) -> None:
    change.remove(source)
    copy_renamed(source, change.add(target), rename)


def copy_renamed(source: Path, target: Path, rename: Rename) -> None:
    """Prepare a renamed file or folder. What does not change is a hard link, where the disk has them."""
    if source.is_symlink():
        raise UserError(f"{source} is a link, which renaming would break. Put the file itself in its place.")
    if source.suffix.lower() == ".fdt" or entity(source, "split"):
        raise UserError(
            f"{source.name} is named inside another program's file, which renaming would break. "
            "Import these runs into another study, under the right names."
        )
    if source.is_dir():
        target.mkdir()
        for path in source.iterdir():
            copy_renamed(path, target / rename(path.name), rename)
    elif source.suffix in _MAY_NAME_FILES and not source.name.endswith(_AS_RECORDED):
        _write(target, source, _renamed_text(source, rename))
    else:
        try:
            os.link(source, target)
        except OSError:
            _write(target, source, None)


def _renamed_text(path: Path, rename: Rename) -> bytes:
    """Return a file with its names changed, and every other byte as it was."""
    data = path.read_bytes()
    encoding = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(data[:2], "latin-1")
    text = data.decode(encoding)
    if path.suffix in (".vhdr", ".vmrk"):  # markers and comments stay as they were recorded
        return re.sub(r"(?im)^(Data|Marker)File=.*", lambda line: rename(line[0]), text).encode(encoding)
    return rename(text).encode(encoding)


def _write(target: Path, source: Path, data: bytes | None) -> None:
    """Write `data`, or else a copy of `source`, through to the disk."""
    with target.open("xb") as file:
        if data is None:
            with source.open("rb") as original:
                shutil.copyfileobj(original, file)
        else:
            file.write(data)
        file.flush()
        os.fsync(file.fileno())
    shutil.copymode(source, target)


def _rewrite_table(change: Transaction, table: Path, rename: Rename) -> None:
    change.remove(table)
    _write(change.add(table), table, _renamed_text(table, rename))


def rename_decisions(change: Transaction, root: Path, rename: Rename) -> None:
    """Let exclusions follow what they exclude, and the user's overrides of the cleaning follow their recordings."""
    if reasons := Exclusions.read(root).reasons:
        change.rewrite(root / EXCLUSIONS, Exclusions({rename(name): text for name, text in reasons.items()}).text())
    if isinstance(overrides := (cleaning := read_json(root / CLEANING)).get("overrides"), dict) and overrides:
        renamed = {name: own for name, own in overrides.items() if rename(name) == name}
        renamed |= {rename(name): own for name, own in overrides.items() if rename(name) != name}
        change.rewrite(root / CLEANING, json_text(cleaning | {"overrides": renamed}))
