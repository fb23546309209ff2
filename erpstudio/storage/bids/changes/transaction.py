"""Replacing several of a study's files and folders as one change, even across a crash.

The new versions are prepared in a hidden folder, and a plan is written there. The old versions are then moved aside and
the new ones moved in. Deleting the plan commits the change: whoever finds a plan, and gets the study's lock, undoes it.
"""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from erpstudio.atomic import write_whole
from erpstudio.errors import UserError
from erpstudio.storage.json_files import read_json, write_json

_WORK = Path("sourcedata", ".change")
_PLAN = _WORK / "plan.json"


class Transaction:
    """What a change takes out of a study, and what it puts in."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.removed: list[str] = []
        self.added: list[str] = []

    def remove(self, path: Path) -> None:
        """Take out a file or folder."""
        self.removed.append(path.relative_to(self._root).as_posix())

    def add(self, path: Path) -> Path:
        """Return where to prepare the file or folder that will be at `path`."""
        self.added.append(path.relative_to(self._root).as_posix())
        return _staged(self._root, len(self.added) - 1)

    def rewrite(self, path: Path, text: str) -> None:
        """Write a text file, in place of any that is there."""
        if path.exists():
            self.remove(path)
        write_whole(self.add(path), text)


@contextmanager
def transaction(root: Path) -> Iterator[Transaction]:
    """Carry out what the body prepares. The caller holds the study's lock."""
    work, change = root / _WORK, Transaction(root)
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir()
    try:
        yield change
        write_json(root / _PLAN, {"removed": change.removed, "added": change.added})
        _sync(work)
        for number, name in enumerate(change.removed):
            (root / name).replace(_set_aside(root, number))
        for number, name in enumerate(change.added):
            _staged(root, number).replace(root / name)
        for folder in {(root / name).parent for name in change.added}:
            _sync(folder)
        (root / _PLAN).unlink()
        _sync(work)
    finally:
        if is_unfinished(root):
            _roll_back(root)
        shutil.rmtree(work, ignore_errors=True)


def is_unfinished(root: Path) -> bool:
    """Tell whether a change is under way, or was when its program died."""
    return os.path.exists(root / _PLAN)  # noqa: PTH110, since `Path.exists` raises where a folder may not be read


def undo_unfinished(root: Path) -> None:
    """Undo a change whose program died. The caller holds the study's lock."""
    if is_unfinished(root):
        _roll_back(root)
        # Kept, because someone may have put a file into a new folder since. It is mostly hard links, and so is small.
        (root / _WORK).replace(root / f"{_WORK}-undone-{time.time_ns()}")


def _roll_back(root: Path) -> None:
    """It can be cut short and done again, since where each thing lies shows whether it has been moved."""
    plan = read_json(root / _PLAN)
    added, removed = plan.get("added", []), plan.get("removed", [])
    if any(Path(name).anchor or ".." in Path(name).parts for name in (*added, *removed)):
        raise UserError(f"{root / _PLAN} names files outside the study. Restore the study from a copy.")
    for number, name in enumerate(added):
        if not _staged(root, number).exists() and (root / name).exists():
            (root / name).replace(_staged(root, number))
    for number, name in enumerate(removed):
        if _set_aside(root, number).exists():
            _set_aside(root, number).replace(root / name)
    (root / _PLAN).unlink()


def _staged(root: Path, number: int) -> Path:
    return root / _WORK / f"new-{number}"


def _set_aside(root: Path, number: int) -> Path:
    return root / _WORK / f"old-{number}"


def _sync(folder: Path) -> None:
    """Force a folder's entries to the disk, so that a power cut keeps the steps in order."""
    with suppress(OSError):  # Windows cannot open a folder
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
