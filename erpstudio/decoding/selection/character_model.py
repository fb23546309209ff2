"""A character n-gram model of a lab's own text, as the prior for the next symbol."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.signal import Array
from erpstudio.protocol.speller import SPACE, Keyboard
from erpstudio.protocol.text import decode_text

# All are judgements.
MAX_CONTEXT = 3
"""The most symbols that a prediction looks back on. A longer context needs a larger corpus."""
UNIFORM_SHARE = 0.1
"""Of the prior, spread over all symbols alike, so that names, digits and the backspace can always be typed."""
MAX_BYTES = 2_000_000
"""More would hold up the start of a recording, and add little at this length of context."""


def _letters(keyboard: Keyboard, text: str) -> list[str]:
    """A letter whose accent the keyboard lacks counts as the plain one."""
    known = {
        letter: keyboard.symbol_for(letter) or keyboard.symbol_for(unicodedata.normalize("NFD", letter)[0]) or SPACE
        for letter in set(text)
    }
    return [known[letter] for letter in text]


def _words(keyboard: Keyboard, text: str) -> list[str]:
    """Find the keyboard's words and phrases, the longest first, whatever punctuation stands beside them."""
    known = {symbol.casefold(): symbol for symbol in keyboard.symbols}
    choices = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    return [known[word] for word in re.findall(rf"(?<!\w)(?:{choices})(?!\w)", " ".join(text.casefold().split()))]


class CharacterModel:
    """Witten-Bell interpolation: a context followed n times, by t different symbols, has the weight n / (n + t)."""

    def __init__(self, keyboard: Keyboard, text: str) -> None:
        """Whatever the keyboard cannot type counts as a space. A keyboard of words takes the text word by word."""
        self._index = {symbol: index for index, symbol in enumerate(keyboard.symbols)}
        self._following: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        text = unicodedata.normalize("NFC", text)
        pairs = pairwise([SPACE, *(_words if keyboard.has_words else _letters)(keyboard, text)])
        symbols = [symbol for before, symbol in pairs if symbol in self._index and not before == symbol == SPACE]
        self.n_symbols = len(symbols) - symbols.count(SPACE)
        for length in range(1, MAX_CONTEXT + 2):
            for gram, count in Counter(zip(*(symbols[i:] for i in range(length)), strict=False)).items():
                self._following[gram[:-1]][gram[-1]] = count

    @classmethod
    def read(cls, keyboard: Keyboard, path: Path) -> Self:
        """Learn from a text file."""
        try:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise UserError(f"Cannot read the corpus {path}: {error.strerror}. Give a text file.") from error
        if len(data) > MAX_BYTES:
            raise UserError(f"The corpus {path} is larger than {MAX_BYTES // 10**6} MB. Give a part of it.")
        model = cls(keyboard, decode_text(data, path))
        if not model.n_symbols:
            raise UserError(f"The corpus {path} has none of the grid's symbols. Give a text in the grid's alphabet.")
        return model

    def prior(self, typed: Sequence[str]) -> Array:
        """Return the probability of each of the keyboard's symbols coming next. A text begins as a word does."""
        history = (SPACE, *typed)
        estimate = uniform = np.full(len(self._index), 1 / len(self._index))
        for length in range(min(MAX_CONTEXT, len(history)) + 1):
            if following := self._following.get(history[len(history) - length :]):
                counts = np.zeros(len(self._index))
                counts[[self._index[symbol] for symbol in following]] = list(following.values())
                estimate = (counts + len(following) * estimate) / (counts.sum() + len(following))
        return (1 - UNIFORM_SHARE) * estimate + UNIFORM_SHARE * uniform
