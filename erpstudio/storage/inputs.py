"""Finding the recordings in the files, folders and studies that a user names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from erpstudio.errors import UserError

_SUFFIXES = (".fif", ".vhdr", ".csv")


@dataclass(frozen=True)
class Input:
    """One file to read."""

    path: Path
    subject: str = ""
    """Empty where nothing names the participant."""
    task: str = ""


def find_inputs(paths: Iterable[Path | str]) -> list[Input]:
    """Return the files, in the order given; a folder's in the order they were recorded, as far as names tell."""
    found: list[Path] = []
    for path in map(Path, paths):
        if not path.exists():
            raise UserError(f"There is no {path}. Check the spelling.")
        found += sorted(file for file in path.rglob("*") if file.suffix in _SUFFIXES) if path.is_dir() else [path]
    return [Input(path, match[1] if (match := re.match(r"sub-([^\W_]+)", path.name)) else "") for path in found]
