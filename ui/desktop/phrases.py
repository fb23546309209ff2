"""Text that users type into fields, and the wording of what they read back."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from erpstudio.errors import UserError
from ui.cli.arguments.values import method_option, pairs, varied

if TYPE_CHECKING:
    from erpstudio.metrics.scores import Interval

SEXES = {None: "Not recorded", "female": "Female", "male": "Male", "other": "Other"}
HANDS = {None: "Not recorded", "right": "Right", "left": "Left", "ambidextrous": "Both"}
MANY_REJECTED = 0.25  # the share of a run's trials above which its count is shown as a warning: a judgement
_MIN_WINDOW_MS, _MAX_WINDOW_MS = 10, 120_000  # judgements; a shorter window was probably typed in seconds
_FIELDS = {
    "events": "Markers",
    "option": "Options",
    "split": "Test on",
    "scheduler": "Run on",
    "subject": "Participant",
    "bads": "Bad channels",
    "decimal": "Decimal mark",
    "events_file": "Events file",
}
"""The fields that are not simply called by their setting's name."""
_SETTING = re.compile(r"`([a-z_]+)`")
_ADVICE = {
    **dict.fromkeys(
        ("rename", "types", "bads", "cap", "unit", "scale", "rate", "encoding", "decimal", "stream", "events_file"),
        "How a file is read can be corrected while importing it into a study.",
    ),
    "events": "Markers are given their classes under “Markers”, in a recording or in an analysis.",
    "electrodes": "Rename its channels, or use a model that was trained on the ones it has.",
}


@contextmanager
def _reading(field: str) -> Iterator[None]:
    """Turn a refusal by one of the command line's parsers into a message about a field."""
    try:
        yield
    except ArgumentTypeError as error:
        raise UserError(f"In “{field}”, {error}.") from error


def parse_markers(text: str) -> dict[str, str]:
    """Read a field such as ``1=nontarget, 2=target``."""
    with _reading("Markers"):
        return pairs(text) if text.strip() else {}


def parse_options(text: str) -> dict[str, Any]:
    """Read a field such as ``k=3; baseline=false``."""
    with _reading("Options"):
        options = [method_option(part.strip()) for part in text.split(";") if part.strip()]
    return {name.strip(): value for name, value in options}


def parse_varied(text: str) -> dict[str, list[Any]]:
    """Read a field such as ``k=1,2,3; baseline=true,false``."""
    with _reading("Vary"):
        return dict(varied(part.replace(" ", "")) for part in text.split(";") if part.strip())


def parse_window(text: str) -> tuple[float, float] | None:
    """Read a field such as ``0 to 800``, in milliseconds, into seconds."""
    if not text.strip():
        return None
    match = re.fullmatch(r"(-?\d{1,6})\s*(?:ms)?\s*(?:to|[-–, ])\s*(\d{1,6})\s*(?:ms)?", text.strip().replace("−", "-"))
    if not match or not int(match[1]) + _MIN_WINDOW_MS <= int(match[2]) <= _MAX_WINDOW_MS:
        raise UserError(f"In “Window”, write two rising times in whole milliseconds, as in 0 to 800, and not {text!r}.")
    return int(match[1]) / 1e3, int(match[2]) / 1e3


def field_name(setting: str) -> str:
    """Return the label of the field for one of the library's settings."""
    return _FIELDS.get(setting, setting.capitalize())


def name_fields(message: str, fields: Collection[str] = ()) -> str:
    """Where the library's message names a setting, name its field, if that is among a page's `fields`.

    Advice that needs a field from elsewhere gives way to `_ADVICE`. Any other setting becomes a plain word.
    """
    cause, *clauses = re.split(r"(?<=[.;]) ", message)
    kept, advice = [cause], []
    for clause in clauses:
        absent = [name for name in _SETTING.findall(clause) if name in _ADVICE and field_name(name) not in fields]
        if absent:
            kept[-1] = re.sub(";$", ".", kept[-1])
            advice.append(_ADVICE[absent[0]])
        else:
            kept.append(clause)
    text = " ".join([*kept, *dict.fromkeys(advice)])
    return _SETTING.sub(lambda name: f"“{field_name(name[1])}”" if field_name(name[1]) in fields else name[1], text)


def duration(seconds: float) -> str:
    """Return ``45 s``, ``3 min 20 s`` or ``1 h 05 min``."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def percent(probability: float) -> str:
    """Return ``71%``. A probability is never rounded to a certainty, and one that is not known is a dash."""
    if math.isnan(probability):
        return "–"
    if 0.005 < probability < 0.995:
        return f"{probability:.0%}"
    return ">99%" if probability > 0.5 else "<1%"


def score_percent(value: float) -> str:
    """Return ``71%``. A score can be 0% or 100%, and one that could not be measured is a dash."""
    return "–" if math.isnan(value) else f"{value:.0%}"


def score_interval(score: "Interval") -> str:
    """Return a score with its interval, as in ``71% (64–77)``."""
    return "–" if math.isnan(score.value) else f"{score.value:.0%} ({100 * score.low:.0f}–{100 * score.high:.0f})"
