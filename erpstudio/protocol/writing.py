"""A protocol as a short, commented file for people to read and edit."""

import json
import re
from pathlib import Path
from typing import Any

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.loading import path_entries

_HEADER = (
    "# An ERP Studio protocol. Times are in seconds, and sizes in degrees of visual angle.",
    "# Settings that have their default value are left out. The manual's page on protocols lists them all.",
)
_COMMENTS = {
    "paradigm": "decides which methods can decode it",
    "method": "of decoding",
    "classes": "per_block is a class's number of trials in each block, and key is the right response",
    "tree": "each node, and the nodes or classes that it decides between",
    "events": "another program's markers or trigger codes, and the class that each means",
    "speller": "the grid of symbols; below, duration and interval are a flash's, and blocks counts the cued symbols",
    "presentation.duration": "of each stimulus",
    "presentation.interval": "the shortest and the longest pause after it",
    "presentation.blocks": "each holds every class, in random order",
    "presentation.min_standards": "the fewest trials of the commonest class before each of another",
    "presentation.runs": "with a break after each",
    "presentation.break_seconds": "the shortest break",
    "presentation.eye_movements": "times that each of blink, left, right, up and down is asked for",
    "presentation.questions": "items in the closing recognition test",
    "presentation.size": "width and height",
    "presentation.match": "what is made equal across the stimuli",
    "presentation.catch": "rare targets, which are not decoded",
    "presentation.prime": "shown before each stimulus",
    "presentation.imagery": "the frame in which the stimulus is imagined",
    "presentation.text": "what the participant reads",
    "processing.l_freq": "high-pass, in Hz",
    "processing.h_freq": "low-pass, in Hz",
    "processing.notch": "remove the mains frequency",
    "processing.reference": "what the EEG is re-referenced to",
    "processing.reject_uv": "peak to peak",
    "processing.epochs": "about each marker; the part before it is the baseline",
}
_ORDER = ("format", "name", "paradigm", "method", "classes", "tree", "events", "speller", "presentation", "processing")
_MAX_SECTION_DEPTH = 1
"""Tables below this depth, and all classes, are written on one line."""


def commented_text(protocol: Protocol, folder: Path) -> str:
    """Return TOML that loads back as the same protocol from a file in `folder`.

    Stimuli inside that folder get relative paths, so that the whole can be moved.
    """
    table = {"format": protocol.format, **protocol.model_dump(mode="json", exclude_defaults=True)}
    for spec, key in path_entries(table):
        path, base = Path(spec[key]).absolute(), folder.absolute()
        spec[key] = (path.relative_to(base) if path.is_relative_to(base) else path).as_posix()
    ordered = {key: table[key] for key in (*_ORDER, *table) if key in table}
    return "\n".join([*_HEADER, *_lines(ordered, ())]) + "\n"


def _lines(table: dict[str, Any], path: tuple[str, ...]) -> list[str]:
    has_sections = len(path) <= _MAX_SECTION_DEPTH and path != ("classes",)
    sections = {key: value for key, value in table.items() if has_sections and isinstance(value, dict)}
    lines = [
        f"{_key(key)} = {_value(value)}{_comment(*path, key)}" for key, value in table.items() if key not in sections
    ]
    for key, section in sections.items():
        lines += ["", f"[{'.'.join(map(_key, (*path, key)))}]{_comment(*path, key)}", *_lines(section, (*path, key))]
    return lines


def _comment(*path: str) -> str:
    comment = _COMMENTS.get(".".join(path))
    return f" # {comment}" if comment else ""


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # the one character that only TOML escapes
