"""Finding the recordings that a ``replay:`` source plays."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from erpstudio.acquisition.source import REPLAY_PREFIX
from erpstudio.errors import UserError
from erpstudio.processing.channels.overrides import Unit
from erpstudio.processing.duplicates.removal import drop_duplicates
from erpstudio.processing.signal import Recording
from erpstudio.protocol import markers
from erpstudio.storage.readers.inputs import find_inputs
from erpstudio.storage.readers.registry import ReadOptions, read_file


@dataclass(frozen=True)
class Replay:
    """What a source plays, with one copy of any EEG that is there twice."""

    recordings: tuple[Recording, ...] = ()
    fingerprints: tuple[str, ...] = ()
    """They identify the recordings, so that no model is scored on EEG that it has learned."""


def replayed_recordings(source: str, unit: Unit | None = None) -> list[Recording]:
    """Return the recordings that a source plays."""
    return list(open_replay(source, unit).recordings)


def open_replay(source: str, unit: Unit | None = None) -> Replay:
    """Open what a source names; any other kind of source has nothing to replay.

    One start asks several times, so the last answer is kept while the files, and those beside them, are unchanged.
    """
    if not source.startswith(REPLAY_PREFIX):
        return Replay()
    if not (path := source.removeprefix(REPLAY_PREFIX)):
        raise UserError("Say what to replay, as in replay:recording.vhdr.")
    unread: list[str] = []
    paths = tuple(entry.path for entry in find_inputs([path], unread))
    beside = [file for folder in {path.parent for path in paths} for file in folder.glob("*") if file.is_file()]
    versions = frozenset((file.absolute(), file.stat().st_size, file.stat().st_mtime_ns) for file in beside)
    return _open_distinct(paths, unit, tuple(unread), versions)


def release_replay() -> None:
    """Let go of the recordings that were kept."""
    _open_distinct.cache_clear()


@lru_cache(maxsize=1)
def _open_distinct(paths: tuple[Path, ...], unit: Unit | None, unread: tuple[str, ...], _versions: object) -> Replay:
    recordings = []
    for path in paths:
        contents = read_file(path, ReadOptions(unit=unit))
        if not isinstance(contents, Recording):
            raise UserError(f"{path} holds epochs or averages, which cannot be replayed. Give a continuous recording.")
        recordings.append(contents)
    # A second copy's trials would be scored after they had been learned.
    distinct = drop_duplicates(recordings, lambda label: not markers.is_housekeeping(label), in_order=True)
    first, *others = (one.contents for one in distinct if isinstance(one.contents, Recording))
    first = replace(first, warnings=(*unread, *first.warnings, *(one.warning for one in distinct if one.warning)))
    marks = dict.fromkeys(mark for one in distinct if one.contents for mark in one.fingerprints)
    return Replay((first, *others), tuple(marks))
