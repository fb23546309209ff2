"""Guarding the files that commands write."""

from pathlib import Path

from erpstudio.errors import UserError


def check_output(path: Path, start: bytes, kind: str) -> None:
    """Refuse, before any work, to replace a file unless it begins as an earlier output of this kind does."""
    try:
        with path.open("rb") as file:
            first = file.read(len(start) + 3).removeprefix(b"\xef\xbb\xbf")
    except FileNotFoundError:
        return
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}. Give --out the name of a file.") from error
    if first and not first.startswith(start):
        raise UserError(f"{path} exists and is not {kind}, so it is left alone. Give --out another name.")
