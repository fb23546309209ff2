"""Typing: when a selection has had enough flashes, and what it adds to the text. Files and streams share this."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from erpstudio.decoding.selection.character_model import CharacterModel
from erpstudio.decoding.selection.posterior import SymbolPosterior, flash_evidence
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import INTACT, Selection, Trials
from erpstudio.protocol.speller import BACKSPACE, Keyboard

CONFIDENCE = 0.95
"""The posterior probability at which a selection stops, unless the user chooses another: the conventional 95%."""


@dataclass(frozen=True)
class Flash:
    """What one flash tells."""

    marker: str
    onset: float
    evidence: float | None
    """None if its epoch lacks samples or was cut short."""

    @classmethod
    def of(cls, marker: str, onset: float, rejected: str, evidence: float) -> "Flash":
        """Keep the evidence of a whole epoch, even one too large to be averaged."""
        return cls(marker, onset, evidence if rejected in INTACT else None)


@dataclass(frozen=True)
class SelectionResult:
    """How a selection ended."""

    selection: Selection
    symbol: str | None
    """None if nothing is typed."""
    probability: float
    """Of the most probable symbol."""
    repetitions: float
    """The flashes that it took, over those of one repetition."""
    last_onset: float
    """Of the last of them."""
    interrupted: bool = False
    """Whether a pause cut it short. It is then shown again, and so is neither guessed at nor scored."""


def flashes_by_selection(
    trials: Trials, classes: Sequence[str], probabilities: Array, priors: Sequence[float]
) -> dict[Selection, list[Flash]]:
    """Gather the classified flashes of one file. `probabilities` is (n_trials, n_classes)."""
    gathered: dict[Selection, list[Flash]] = {}
    class_priors = dict(zip(classes, priors, strict=True))
    for row, selection in enumerate(() if trials.selections is None else trials.selections):
        if selection:
            evidence = flash_evidence(dict(zip(classes, probabilities[row], strict=True)), class_priors)
            flash = Flash.of(str(trials.markers[row]), float(trials.onsets[row]), trials.rejected[row], evidence)
            gathered.setdefault(selection, []).append(flash)
    return gathered


class Typist:
    """Makes selections one after another, and keeps their text. It never looks at a selection's cue.

    A selection stops as soon as a symbol's probability reaches `confidence`. If the flashes run out first, the best
    symbol is typed provided that it is that probable that any was attended. With a fixed number of `repetitions`,
    the best symbol is typed however improbable it is.
    """

    def __init__(
        self,
        keyboard: Keyboard,
        confidence: float = CONFIDENCE,
        repetitions: int | None = None,
        characters: CharacterModel | None = None,
    ) -> None:
        self._keyboard, self._confidence, self._fixed, self._characters = keyboard, confidence, repetitions, characters
        self.typed: list[str] = []
        self.posterior = SymbolPosterior(keyboard)
        self._open: Selection | None = None
        self._counts: Counter[str] = Counter()
        self._last, self._n_usable = Flash("", 0.0, None), 0

    @property
    def text(self) -> str:
        """What has been typed and not deleted."""
        return self._keyboard.written(self.typed)

    @property
    def is_open(self) -> bool:
        """Whether a selection is waiting for flashes."""
        return self._open is not None

    @property
    def repetitions(self) -> float:
        """Of the latest selection, so far."""
        return self._counts.total() / len(self._keyboard.groups)

    def begin(self, selection: Selection) -> None:
        """Start on a selection."""
        prior = self._characters.prior(self.typed) if self._characters else None
        self._open, self._counts, self.posterior = selection, Counter(), SymbolPosterior(self._keyboard, prior)
        self._n_usable = 0

    def add(self, flash: Flash) -> SelectionResult | None:
        """Take the next flash, and return the choice if this one ends the selection."""
        max_repetitions = self._fixed or self._keyboard.repetitions
        if not self._open or self._counts[flash.marker] >= max_repetitions:
            return None
        self._counts[flash.marker] += 1
        self._last = flash
        if flash.evidence is not None:
            self._n_usable += 1
            self.posterior.add(flash.marker, flash.evidence)
        sure = not self._fixed and self.posterior.probabilities.max() >= self._confidence
        return self._choose(interrupted=False) if sure or self.repetitions >= max_repetitions else None

    def end(self) -> SelectionResult | None:
        """End the selection, if one is open, because no more of its flashes will come."""
        return self._choose(interrupted=self._last.evidence is None) if self._open else None

    def _choose(self, interrupted: bool) -> SelectionResult:
        selection, symbol, self._open = self._open, None, None
        assert selection
        probabilities, best = self.posterior.probabilities, self.posterior.best
        is_informed = self._n_usable > 0 and not interrupted
        if is_informed and (self._fixed or probabilities.sum() >= self._confidence):
            symbol = self._keyboard.symbols[best]
            if symbol in (BACKSPACE, selection.backspace):
                symbol, self.typed = BACKSPACE, self.typed[:-1]
            else:
                self.typed.append(symbol)
        return SelectionResult(
            selection, symbol, float(probabilities[best]), self.repetitions, self._last.onset, interrupted
        )

    def select(self, selection: Selection, flashes: Iterable[Flash]) -> SelectionResult:
        """Make a selection from flashes that are all there."""
        self.begin(selection)
        choice = next(filter(None, map(self.add, flashes)), None) or self.end()
        assert choice
        return choice
