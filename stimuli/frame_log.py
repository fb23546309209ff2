"""The log of every flip."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

_HEADER = "time\tscene\ttrial\tdropped_before\tdraw_ms\tmarker_ms\n"


class Flip(NamedTuple):
    """One flip, at its time on the LSL clock."""

    time: float
    scene: str
    trial: int | None = None
    dropped_before: int = 0
    drawing: float = 0.0
    marking: float | None = None
    """The seconds from the flip until its triggers and marker had been sent, if it has any."""

    def line(self) -> str:
        """Return its row."""
        trial = "n/a" if self.trial is None else self.trial
        marking = "n/a" if self.marking is None else f"{1000 * self.marking:.3f}"
        return f"{self.time:.6f}\t{self.scene}\t{trial}\t{self.dropped_before}\t{1000 * self.drawing:.3f}\t{marking}\n"


class FrameLog:
    """Gathers flips, and appends them to a TSV file when the screen can spare the time."""

    def __init__(self, path: Path | None, warn: Callable[[str], None]) -> None:
        self._path, self._warn = path, warn
        self._flips: list[Flip] = []

    def add(self, flip: Flip) -> None:
        """Note a flip."""
        if self._path:
            self._flips.append(flip)

    def save(self) -> None:
        """Append what has been noted. A disk that fails costs the log, and not the session."""
        flips, self._flips = self._flips, []
        if not self._path:
            return
        try:
            with self._path.open("a", encoding="utf-8", newline="") as file:
                file.write(("" if file.tell() else _HEADER) + "".join(flip.line() for flip in flips))
        except OSError as error:
            self._warn(f"The frame log cannot be written to {self._path}: {error.strerror}.")
