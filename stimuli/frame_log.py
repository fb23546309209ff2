"""The log of every flip."""

from collections.abc import Callable
from pathlib import Path

_HEADER = "time\tdropped_before\tdraw_ms\tscene\ttrial\n"


class FrameLog:
    """Gathers flips, and appends them to a TSV file when the screen can spare the time."""

    def __init__(self, path: Path | None, warn: Callable[[str], None]) -> None:
        self._path, self._warn = path, warn
        self._rows: list[tuple[float, int, float, str, int | None]] = []

    def add(self, time: float, dropped: int, draw_seconds: float, scene: str, trial: int | None) -> None:
        """Note a flip, at its time on the LSL clock."""
        if self._path:
            self._rows.append((time, dropped, draw_seconds, scene, trial))

    def save(self) -> None:
        """Append what has been noted. A disk that fails costs the log, and not the session."""
        rows, self._rows = self._rows, []
        if not self._path:
            return
        try:
            with self._path.open("a", encoding="utf-8", newline="") as file:
                file.write("" if file.tell() else _HEADER)
                file.writelines(
                    f"{time:.6f}\t{dropped}\t{1000 * drawing:.3f}\t{scene}\t{'n/a' if trial is None else trial}\n"
                    for time, dropped, drawing, scene, trial in rows
                )
        except OSError as error:
            self._warn(f"The frame log cannot be written to {self._path}: {error.strerror}.")
