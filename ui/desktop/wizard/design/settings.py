"""A protocol's timing and processing in the units that people use, for fields to show. Nothing here knows Qt."""

import re
from collections.abc import Sequence
from typing import Any

from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import electrode
from erpstudio.protocol.speller import BACKSPACE, SPACE
from ui.desktop.wizard.choices import Edits
from ui.desktop.wizard.design.protocol_edits import RUNS, Table, locate, settings_table
from ui.desktop.wizard.draft import Draft

REFERENCES = {"recorded": "Keep as recorded", "average": "Average of all"}


def symbols_in(text: str) -> list[list[str]]:
    """Read a speller's rows, one to a line. Symbols stand between bars, or without bars are its characters."""
    lines = [line for line in text.splitlines() if line.strip()]
    if "|" in text:
        return [[symbol.strip() for symbol in line.split("|") if symbol.strip()] for line in lines]
    return [list("".join(line.split())) for line in lines]


def _written(rows: Sequence[Sequence[str]]) -> str:
    between = " | " if any(len(symbol) > 1 for symbols in rows for symbol in symbols) else ""
    return "\n".join(map(between.join, rows))


class _Setting:
    """One of the protocol's settings. It reads None where the protocol has no such part."""

    def __init__(self, path: str) -> None:
        self.path = path

    def __get__(self, design: "Design", owner: type | None = None) -> Any:
        return design.read(self.path)

    def __set__(self, design: "Design", value: Any) -> None:
        design.write(self.path, value)


class _Milliseconds(_Setting):
    def __get__(self, design: "Design", owner: type | None = None) -> float | None:
        seconds = design.read(self.path)
        return None if seconds is None else 1e3 * seconds

    def __set__(self, design: "Design", value: float) -> None:
        design.write(self.path, value / 1e3)


class _Path(_Setting):
    def __set__(self, design: "Design", value: str) -> None:
        design.write(self.path, value or None)


class _Jitter(_Milliseconds):
    """One end of a jittered time. It pushes the other end along rather than pass it."""

    def __set__(self, design: "Design", value: float) -> None:
        pair, _, end = self.path.rpartition(".")
        (shortest, longest), seconds = design.read(pair), value / 1e3
        if design.read("speller"):  # its flashes come at one rate
            shortest = longest = seconds
        design.write(pair, [seconds, max(seconds, longest)] if end == "0" else [min(shortest, seconds), seconds])


class Design:
    """Reads through the draft's changes to its protocol, and writes to them."""

    duration = _Milliseconds("presentation.duration")
    interval_from, interval_to = _Jitter("presentation.interval.0"), _Jitter("presentation.interval.1")
    prime = _Milliseconds("presentation.prime.duration")
    prime_gap_from, prime_gap_to = _Jitter("presentation.prime.gap.0"), _Jitter("presentation.prime.gap.1")
    imagery = _Milliseconds("presentation.imagery.duration")
    imagery_gap_from, imagery_gap_to = _Jitter("presentation.imagery.gap.0"), _Jitter("presentation.imagery.gap.1")
    cue = _Milliseconds("presentation.cue")
    practice = _Setting("presentation.practice_trials")
    width, height = _Setting("presentation.size.0"), _Setting("presentation.size.1")
    fixation, background = _Setting("presentation.fixation"), _Setting("presentation.background")
    instructions = _Setting("presentation.text.instructions")
    tmin, tmax = _Milliseconds("processing.epochs.0.tmin"), _Milliseconds("processing.epochs.0.tmax")
    second_tmin, second_tmax = _Milliseconds("processing.epochs.1.tmin"), _Milliseconds("processing.epochs.1.tmax")
    l_freq, h_freq = _Setting("processing.l_freq"), _Setting("processing.h_freq")
    notch, reject_uv = _Setting("processing.notch"), _Setting("processing.reject_uv")
    scattered, repetitions = _Setting("speller.scattered"), _Setting("speller.repetitions")
    until_calibrated, backspace = _Setting("speller.until_calibrated"), _Setting("speller.backspace")
    pictures, corpus = _Path("speller.folder"), _Path("speller.corpus")
    rows, free_trials = _Setting("speller.rows"), _Setting("presentation.free_trials")

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.table: Table = {}
        """Empty while the protocol cannot be opened."""
        self._typed_copy_text = ""
        self.reread()

    def reread(self) -> None:
        """Follow a change to the draft."""
        try:
            self.table = settings_table(self.draft.base_protocol(), Edits() if self.draft.resumed else self.draft.edit)
        except UserError:
            self.table = {}

    def read(self, path: str) -> Any:
        """Return a setting as the protocol's file would give it."""
        try:
            owner, key = locate(self.table, path)
        except LookupError:
            return None
        return owner[key]

    def write(self, path: str, value: Any) -> None:
        """Change a setting."""
        self.draft.edit.settings[path] = value
        self.reread()

    @property
    def runs(self) -> int | None:
        """The number of runs; None where each modality has its own."""
        protocol = self.draft.valid_protocol()
        runs = protocol.presentation.runs if protocol and protocol.presentation else self.read(RUNS)
        return runs if isinstance(runs, int) else None

    @runs.setter
    def runs(self, count: int) -> None:
        self.write(RUNS, count)

    @property
    def grid(self) -> str:
        """A speller's rows, as `symbols_in` reads them."""
        return _written(self.rows or ())

    @grid.setter
    def grid(self, text: str) -> None:
        """Once the rows are whole, let go of what names a symbol that they lack."""
        self.write("speller.rows", rows := symbols_in(text))
        if len(rows) < 2 or len(set(map(len, rows))) > 1:
            return
        symbols = {symbol for own in rows for symbol in own}
        if not symbols.issuperset(self.read("speller.copy_text")):
            self.write("speller.copy_text", [])
        if self.backspace not in symbols or BACKSPACE in symbols:
            self.backspace = None
        commands = self.read("speller.commands")
        self.write("speller.commands", {key: commands[key] for key in commands if key in {*symbols, BACKSPACE}})

    @property
    def copy_text(self) -> str:
        """What a speller cues, as it was typed if it was."""
        cued = self.read("speller.copy_text") or []
        return self._typed_copy_text if self._cued(self._typed_copy_text) == cued else _written([cued])

    @copy_text.setter
    def copy_text(self, text: str) -> None:
        self._typed_copy_text = text
        self.write("speller.copy_text", self._cued(text))

    def _cued(self, text: str) -> list[str]:
        """Take words between bars if the grid has words. Letters may be typed in either case, and a space as such."""
        symbols = [symbol for own in self.rows or () for symbol in own]
        words = filter(None, map(str.strip, text.split("|")))
        parts = words if any(len(symbol) > 1 for symbol in symbols) else text.replace(" ", SPACE)
        known = {symbol.casefold(): symbol for symbol in symbols}
        return [part if part in symbols else known.get(part.casefold(), part) for part in parts]

    @property
    def reference(self) -> str:
        """One of `REFERENCES`' texts, or electrodes with commas between them."""
        reference = self.read("processing.reference") or "recorded"
        return REFERENCES[reference] if isinstance(reference, str) else ", ".join(self.draft.reference or reference)

    @reference.setter
    def reference(self, text: str) -> None:
        names = [name for name in re.split(r"\s*(?:[,;+]|\band\b)\s*", text.strip()) if name]
        if all(map(electrode, words := " ".join(names).split())):  # a channel's own name may have a space
            names = words
        fixed = [key for key, shown in REFERENCES.items() if text.strip().casefold() in (key, shown.casefold())]
        self.draft.reference = None
        self.write("processing.reference", fixed[0] if fixed else names or "recorded")
