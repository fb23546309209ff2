"""Results on standard output; warnings and progress on standard error."""

import json
import re
import sys
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from erpstudio.analysis.export.display import FormattedTable

POLL_SECONDS = 0.2  # a judgement; waits go in steps, since Windows delivers no Ctrl-C during one
_MAX_WARNINGS = 12  # a judgement
_TERMINAL_SECONDS, _LOG_SECONDS = (0.5, 0.1), (3.0, 3.0)
"""Until progress is first shown, and between its updates, on a terminal and in a log: judgements."""


def name_flags(message: str) -> str:
    """Where the library's message names a setting, name its flag."""
    return re.sub(r"`([a-z_]+)`", lambda name: f"--{name[1].replace('_', '-')}", message)


def with_flags(value: Any, is_message: bool = False) -> Any:
    """Apply `name_flags` to the warnings and notes of a JSON value, however deep they lie."""
    if isinstance(value, dict):
        return {key: with_flags(part, key in ("warnings", "notes")) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [with_flags(part, is_message) for part in value]
    return name_flags(value) if is_message and isinstance(value, str) else value


def warn(warnings: Iterable[str]) -> None:
    """Print warnings, but not so many that they hide the result."""
    lines = list(warnings)
    for line in lines[:_MAX_WARNINGS]:
        print(f"warning: {name_flags(line)}", file=sys.stderr)
    if len(lines) > _MAX_WARNINGS:
        print(
            f"warning: and {len(lines) - _MAX_WARNINGS} more; 'erpstudio inspect' gives a file's own", file=sys.stderr
        )


class ConsoleProgress:
    """A progress callback that stays silent for short work. On a terminal it rewrites one line."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        delay, self._interval = _TERMINAL_SECONDS if self._terminal else _LOG_SECONDS
        self._next = time.monotonic() + delay

    def __call__(self, what: str, done: int, total: int) -> None:
        if self._terminal and done >= total:
            print(f"\r{'':78}\r", end="", file=sys.stderr, flush=True)
        elif done < total and time.monotonic() >= self._next:
            self._next = time.monotonic() + self._interval
            line = f"{what}: {done} of {total}"
            print(f"{line:78.78}\r" if self._terminal else f"{line}\n", end="", file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    """Print strict JSON."""
    print(json.dumps(with_flags(value), allow_nan=False))


def say(text: str = "") -> None:
    """Print text whatever the terminal's encoding."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(name_flags(text).encode(encoding, "replace").decode(encoding))


def print_table(title: str, table: "FormattedTable") -> None:
    """Print a table in columns, unless it is empty."""
    if not table.rows:
        return
    lines = [table.headings, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    say(f"\n{title}")
    for line in lines:
        cells = zip(line, widths, table.numeric, strict=True)
        say("  " + "  ".join(text.rjust(size) if right else text.ljust(size) for text, size, right in cells).rstrip())
