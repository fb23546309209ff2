"""Opening any file of EEG. The readers are imported only when a file needs them."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from erpstudio.errors import UserError
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Recording, StoredEpochs
from erpstudio.storage.readers.formats import (
    PART_OF,
    READERS,
    is_bundle,
    main_file,
    reader_of,
    suffix_of,
    unsupported_format,
)
from erpstudio.storage.readers.options import ReadOptions

if TYPE_CHECKING:
    from erpstudio.storage.readers.parsed import ParsedFile

__all__ = ["ReadOptions", "parse_file", "read_file"]


def read_file(
    path: Path | str, options: ReadOptions | None = None, events: Mapping[str, str] | None = None
) -> Recording | StoredEpochs:
    """Open a file of EEG. Binary files of continuous EEG are read piece by piece, when samples are asked for.

    A marker that has both a name and a code is labelled by its code if `events` renames only that.
    """
    from erpstudio.storage.readers.assembling import assemble

    options = options or ReadOptions()
    contents = assemble(parse_file(Path(path), options), options)
    if events and isinstance(contents, Recording):
        return replace(contents, events=tuple(map(Labeller((), (), events).by_value, contents.events)))
    return contents


def parse_file(path: Path, options: ReadOptions) -> "ParsedFile":
    """Return what the file's own reader makes of it."""
    if not path.exists():
        raise UserError(f"There is no {path}. Check the spelling.")
    path = main_file(path)
    if not is_bundle(path):
        _require_contents(path)
    if not (reader := reader_of(path)):
        if unread := unsupported_format(path):
            raise UserError(f"{path} is {unread}")
        if mains := PART_OF.get(suffix_of(path)):
            raise UserError(
                f"{path} is one part of a recording, or in a format that ERP Studio does not read. "
                f"Put its {' or '.join(mains)} file beside it, and name that."
            )
        raise UserError(f"{path} is in no format that ERP Studio reads. Give a file ending in {', '.join(READERS)}.")
    parsed: ParsedFile = import_module(f"erpstudio.storage.readers.{reader}").read(path, options)
    return parsed


def _require_contents(path: Path) -> None:
    if path.is_dir():
        raise UserError(f"{path} is a folder. Name one file in it.")
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check that you may read it.") from error
    if not start:
        raise UserError(f"{path} is empty. Copy it again from where it was recorded.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise UserError(f"{path} is only a pointer to the data. Fetch that with 'git lfs pull' or 'datalad get'.")
