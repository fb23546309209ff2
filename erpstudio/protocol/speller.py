"""The part of a protocol that lays out a speller's symbols, and the keyboard that it comes to."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import quote, unquote

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from erpstudio.errors import UserError, listing
from erpstudio.paradigms import Paradigm
from erpstudio.protocol import markers
from erpstudio.protocol.strict import Strict

TARGET, NONTARGET = "target", "nontarget"
"""The classes of a flash that lights the cued symbol, and of one that does not."""
SPACE, BACKSPACE = "_", "⌫"
MAX_REPETITIONS, _MAX_SIDE = 100, 16  # judgements, well above the preset's 15 repetitions of 6 by 6 symbols


def _split(value: Any) -> Any:
    return tuple(value) if isinstance(value, str) else value


Symbols = Annotated[tuple[str, ...], BeforeValidator(_split)]
"""A text whose characters are the symbols, or a list of symbols."""


def grid_marker(rows: Sequence[Sequence[str]]) -> str:
    """Return the marker by which a recording tells its grid. What would divide a symbol is escaped as in a URL."""

    def escaped(symbol: str) -> str:
        return re.sub(r'[%/\s"\\]', lambda match: quote(match[0], safe=""), symbol)

    return markers.GRID + "/".join(" ".join(map(escaped, row)) for row in rows)


def _rows_in(marker: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(map(unquote, row.split())) for row in marker.removeprefix(markers.GRID).split("/"))


class SpellerSpec(Strict):
    """The symbols, and how they are flashed."""

    rows: tuple[Symbols, ...] = Field(min_length=2, max_length=_MAX_SIDE)
    scattered: bool = False
    """Flash groups of symbols that lie apart, in place of rows and columns."""
    repetitions: int = Field(default=15, ge=1, le=MAX_REPETITIONS)
    """The most times that each group flashes in a selection."""
    copy_repetitions: int | None = Field(default=None, ge=1, le=MAX_REPETITIONS)
    """How often each flashes in copy-spelling. Left out, `repetitions`."""
    copy_text: Symbols = ()
    """What is cued, over again if need be. Left out, symbols in random order."""
    until_calibrated: bool = False
    """Skip the rest of the copy-spelling once the decoder has learned enough."""
    backspace: str | None = None
    """The symbol whose place the presenter gives to a backspace in free spelling."""
    commands: dict[str, str] = Field(default_factory=dict)
    """What other programs are sent for a symbol. Left out, the symbol."""
    folder: Path | None = None
    """Of pictures. Each is shown in place of the symbol that it is named after."""
    corpus: Path | None = None
    """A text file, whose statistics are the prior in free spelling."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(2 <= len(row) == len(self.rows[0]) <= _MAX_SIDE for row in self.rows):
            raise ValueError(f"the rows must be equally long, with 2 to {_MAX_SIDE} symbols each")
        for symbol in self.symbols:
            if not 0 < len(symbol) <= 40 or symbol != symbol.strip() or re.search(r"[\x00-\x1f]", symbol):
                raise ValueError(
                    f"a symbol is 1 to 40 characters with no space around it, unlike {symbol!r}. "
                    f"Write a space as {SPACE}"
                )
        if duplicates := [symbol for symbol, count in Counter(self.symbols).items() if count > 1]:
            raise ValueError(f"a symbol may have only one place, unlike {listing(duplicates)}")
        named = {
            "copy_text": self.copy_text,
            "backspace": [self.backspace] if self.backspace else [],
            "commands": self.commands.keys() - {BACKSPACE},
        }
        for key, symbols in named.items():
            if unknown := sorted(set(symbols) - set(self.symbols)):
                raise ValueError(f"{key} has {listing(map(repr, unknown))}, which the rows do not")
        if self.backspace and BACKSPACE in self.symbols:
            raise ValueError(f"the rows have a {BACKSPACE} already, so leave out backspace")
        return self

    @property
    def symbols(self) -> tuple[str, ...]:
        """Row by row."""
        return tuple(symbol for row in self.rows for symbol in row)

    def as_recorded(self, found: Collection[str], paradigm: Paradigm) -> Self:
        """Return the speller with the grid that some recordings' markers tell of, if they do."""
        grids = {_rows_in(marker) for marker in found if marker.startswith(markers.GRID)}
        if len(grids) > 1:
            starts = listing(sorted(" ".join(rows[0]) for rows in grids), 3)
            raise UserError(f"These recordings have different grids, which begin {starts}. Give those of one grid.")
        if not grids:
            return self
        rows, speller = grids.pop(), self
        if rows != self.rows:
            try:
                speller = self.changed(rows=rows, copy_text=(), backspace=None, commands={}, folder=None)
            except ValidationError as error:
                problem = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise UserError(f"The recording's {markers.GRID} marker gives no grid: {problem}.") from error
        return speller.changed(scattered=not paradigm.flash_groups(rows, True).keys().isdisjoint(found))


class Keyboard(Strict):
    """All that decoding needs to know of a speller."""

    symbols: tuple[str, ...] = Field(min_length=2)
    groups: dict[str, tuple[str, ...]] = Field(min_length=2)
    """The symbols that each flash lights, by its marker. A repetition flashes each group once."""
    repetitions: int = Field(ge=1)
    """After this many, a selection ends, sure or not."""

    def symbol_for(self, text: str) -> str | None:
        """Return the symbol that a cue or a character of a text stands for, in whichever letter case."""
        forms = (text, text.upper(), text.lower()) if text.strip() else (SPACE,)
        return next((form for form in forms if form in self.symbols), None)

    def class_of(self, flash: str, attended: str) -> str:
        """Return the class of a flash while a symbol is attended."""
        return TARGET if attended in self.groups[flash] else NONTARGET

    def knows(self, marker: str) -> bool:
        """Tell whether a marker is a flash or begins a selection."""
        return marker in self.groups or markers.begins_selection(marker)

    @property
    def has_words(self) -> bool:
        """Whether most symbols are words, and not characters."""
        return sum(len(symbol) > 1 for symbol in self.symbols) > len(self.symbols) / 2

    def written(self, symbols: Iterable[str]) -> str:
        """Return typed symbols as text."""
        return (" " if self.has_words else "").join(symbols)

    def check_markers(self, found: Collection[str]) -> None:
        """Refuse the markers of recordings that were made with another grid, whose flashes would be misread."""
        cure = "Give a `protocol` with the grid that was shown"
        kinds = tuple({f"{marker.partition('/')[0]}/" for marker in self.groups})
        flashes = {marker for marker in found if marker.startswith(kinds)}
        if not flashes or not any(map(markers.begins_selection, found)):
            raise UserError(
                f"A speller's recording marks each selection with {markers.CUE}A or {markers.FREE}, and each flash as "
                f"in {next(iter(self.groups))}, but the markers are {listing(sorted(found))}. "
                f"{cure}, or say what each means with `events`."
            )
        if unknown := sorted(flashes - set(self.groups)):
            raise UserError(f"The grid has no {listing(unknown)}. Flashes are counted from 1. {cure}.")
        if missing := [marker for marker in self.groups if marker not in flashes]:
            raise UserError(f"The grid has {listing(missing)}, which never flashed. {cure}.")
        cues = [marker for marker in found if marker.startswith(markers.CUE)]
        if unknown := sorted(cue for cue in cues if not self.symbol_for(cue.removeprefix(markers.CUE))):
            raise UserError(f"The grid has no symbol for {listing(unknown)}. {cure}.")
