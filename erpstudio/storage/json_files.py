"""The JSON files of a study: reading and writing them, and refusing those of a later release."""

import json
from pathlib import Path
from typing import Any

from erpstudio.atomic import write_whole
from erpstudio.errors import UserError


def json_text(value: object) -> str:
    """Return JSON for people to read."""
    return json.dumps(value, indent=2, ensure_ascii=False, default=str) + "\n"


def write_json(path: Path, value: object) -> None:
    """Write `json_text` atomically."""
    write_whole(path, json_text(value))


def read_json(path: Path) -> dict[str, Any]:
    """Return the object in a JSON file; an empty one if there is no such file."""
    try:
        value = json.loads(path.read_bytes())
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, RecursionError) as error:
        raise UserError(f"Cannot read {path}: {error}. Mend it, or restore it from a copy.") from error
    if not isinstance(value, dict):
        raise UserError(f"{path} is not a JSON object. Mend it, or restore it from a copy.")
    return value


def newer_format(path: Path, version: object, known: int, what: str = "format") -> UserError:
    """Return the refusal of a file whose format is past the `known` one."""
    return UserError(f"{path} has {what} {version}, and this release reads {known}. Update ERP Studio.")
