"""Sets of electrodes: a list of names, a headset, or a small JSON file saved for the next recording."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

from erpstudio.atomic import writing_to
from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.headsets import CAPS, HEADSETS
from erpstudio.processing.signal import MAX_CHANNELS
from erpstudio.protocol.text import decode_text

FORMAT = 1
_MAX_BYTES = 1 << 20  # a judgement; guards against reading a recording that was named by mistake


def save_set(path: Path | str, names: Sequence[str], simulated: bool = False) -> None:
    """Write a set. `simulated` records that it was chosen on simulated data."""
    content = {"electrodes": list(names), "format": FORMAT, "simulated": simulated}
    with writing_to(path):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8", newline="\n")


def check_replaceable(path: Path) -> None:
    """Refuse a name that belongs to anything but an earlier set."""
    if path.exists():
        try:
            load_set(path)
        except UserError as error:
            raise UserError(
                f"{path} exists and is not an electrode set, so it is left alone. Use another name."
            ) from error


def load_set(path: Path | str) -> tuple[str, ...]:
    """Read a set saved by this release or any earlier one."""
    try:
        with Path(path).open("rb") as file:
            content = json.loads(decode_text(file.read(_MAX_BYTES), str(path)))
        if content["format"] > FORMAT:
            raise UserError(f"{path} was written by a newer ERP Studio. Update this one to open it.")
        names = content["electrodes"]
        if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
            raise TypeError("the electrodes are not a list of names")
    except OSError as error:
        raise UserError(f"Cannot open the electrode set {path}: {error.strerror}. Check the spelling.") from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise UserError(f"{path} is not an electrode set. Save one from an electrode study.") from error
    return _distinct(names, str(path))


def resolve_electrodes(text: str) -> tuple[str, ...]:
    """Return the electrodes of a headset or cap, of a saved set, or in a list with commas."""
    for name, electrodes in {**HEADSETS, **CAPS}.items():
        if _plain(name) == _plain(text):
            return electrodes
    if text.lower().endswith(".json") or os.path.isfile(text):  # noqa: PTH113 (Path raises on a long list of names)
        return load_set(text)
    return _distinct(text.split(","), repr(text))


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9,]", "", name.casefold())


def _distinct(names: Sequence[str], where: str) -> tuple[str, ...]:
    distinct = tuple(dict.fromkeys(name.strip() for name in names if name.strip()))
    if not 0 < len(distinct) <= MAX_CHANNELS:
        raise UserError(
            f"{where} names {len(distinct)} electrodes. Give 1 to {MAX_CHANNELS} names with commas, a saved set, "
            f"or one of {listing(HEADSETS)}."
        )
    return distinct
