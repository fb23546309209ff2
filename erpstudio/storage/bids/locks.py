"""Locks between instances that share a study. The operating system frees them when their holder dies."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from erpstudio.atomic import writing_in
from erpstudio.errors import UserError
from erpstudio.storage.bids.changes.transaction import is_unfinished, undo_unfinished
from erpstudio.storage.bids.run import Run

if TYPE_CHECKING:
    from filelock import BaseFileLock

# These two are judgements.
_STUDY_TIMEOUT = 30.0  # seconds; others hold the study's lock only while they write a few small files
_RUN_TIMEOUT = 0.5  # seconds; whoever looks for interrupted runs holds each one's lock for a moment
_LOCKS = Path("sourcedata", ".locks")


def _acquire(root: Path, name: str, timeout: float) -> "BaseFileLock | None":
    from filelock import FileLock, Timeout

    folder = root / _LOCKS
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / f"{name}.lock", thread_local=False)
    try:
        lock.acquire(timeout)
    except Timeout:
        return None
    return lock


def lock_run(run: Run, timeout: float = 0) -> "BaseFileLock | None":
    """Return the run's lock, held, or None if someone else has it. A recorder holds it from first to last."""
    return _acquire(run.root, run.name, timeout)


@contextmanager
def results_pending(run: Run) -> Iterator[None]:
    """Keep a run from being renamed until its averages and model, which come after its recorder closes, are saved."""
    with ExitStack() as stack:
        with suppress(OSError):  # never a reason not to record
            if lock := _acquire(run.root, f"{run.name}_results", _RUN_TIMEOUT):
                stack.callback(lock.release)
        yield


@contextmanager
def study_locked(root: Path) -> Iterator[None]:
    """Keep others from claiming a run or changing the files that all runs share."""
    lock = _acquire(root, "study", _STUDY_TIMEOUT)
    if lock is None:
        raise UserError(f"Another ERP Studio has kept {root} locked for {_STUDY_TIMEOUT:g} s. Close it, and try again.")
    try:
        undo_unfinished(root)
        yield
    finally:
        lock.release()


def wait_for_changes(root: Path) -> None:
    """Wait for a change that is under way, or undo one that a crash cut short, so that a reader sees none of it."""
    if is_unfinished(root):
        with changing(root):
            pass


@contextmanager
def changing(root: Path, names: Collection[str] = ()) -> Iterator[None]:
    """Lock a study for a change, and refuse if one of `names`, each ``sub-CODE`` or a run's name, is being recorded."""
    with writing_in(root), study_locked(root), ExitStack() as held:
        for path in sorted((root / _LOCKS).glob("sub-*.lock")):
            if any(f"{path.stem}_".startswith(f"{name}_") for name in names):
                lock = _acquire(root, path.stem, _RUN_TIMEOUT)
                if lock is None:
                    run = path.stem.removesuffix("_results")
                    raise UserError(f"{run} is being recorded. Make this change when it has ended.")
                held.callback(lock.release)
        yield
