"""The posterior over a keyboard's symbols, and over the participant attending to none of them."""

from collections.abc import Mapping

import numpy as np

from erpstudio.processing.signal import Array
from erpstudio.protocol.speller import NONTARGET, TARGET, Keyboard

AWAY_PRIOR = 0.9
"""The prior probability that no symbol is attended. It is high because a stray letter costs more than a missing one.
At a confidence of 0.95, Ville's inequality then keeps strays to 4 / (9 × 19) = 2.3% of unattended selections.
It was chosen with the four recordings of Guger et al. (2009) in view (docs/speller.md)."""
_STRAY_SHARES = np.array([0.0, 1 / 6, 1 / 2, 1.0])
"""With no symbol attended, this share of the flashes may still look like targets, whichever group they light. A
judgement: none in quiet EEG, a 6 × 6 grid's usual share if attention wanders, and more in EEG unlike calibration."""
_PROBABILITY_FLOOR = 1e-3
"""A judgement, so that no single flash rules a symbol in or out, however sure a method is of it."""


def flash_evidence(probabilities: Mapping[str, float], priors: Mapping[str, float]) -> float:
    """Return the log likelihood ratio of target to non-target, from probabilities that include the `priors`."""
    target, nontarget = (probabilities[name] / priors.get(name, 1.0) for name in (TARGET, NONTARGET))
    share = np.clip(target / (target + nontarget), _PROBABILITY_FLOOR, 1 - _PROBABILITY_FLOOR)
    return float(np.log(share / (1 - share)))


class SymbolPosterior:
    """Gathers one selection's flashes, which are taken to be independent.

    Against every flash being a non-target, a symbol's log likelihood is the sum of the evidence e of the flashes that
    lit it. That of a share q of stray targets is the sum over all flashes of log(q exp(e) + 1 - q).
    """

    def __init__(self, keyboard: Keyboard, prior: Array | None = None) -> None:
        """`prior` is over the keyboard's symbols, given that one is attended; left out, they are equally likely."""
        n_symbols = len(keyboard.symbols)
        prior = np.full(n_symbols, 1 / n_symbols) if prior is None else prior
        self._lit = {flash: np.isin(keyboard.symbols, group) for flash, group in keyboard.groups.items()}
        self._attended = np.log((1 - AWAY_PRIOR) * prior)
        self._away = np.full(len(_STRAY_SHARES), np.log(AWAY_PRIOR / len(_STRAY_SHARES)))

    def add(self, flash: str, evidence: float) -> None:
        """Take a flash's marker and its `flash_evidence`."""
        self._attended[self._lit[flash]] += evidence
        self._away += np.log1p(_STRAY_SHARES * np.expm1(evidence))

    @property
    def best(self) -> int:
        """The index of the most probable symbol."""
        return int(self._attended.argmax())

    @property
    def probabilities(self) -> Array:
        """Of each symbol. What they leave of 1 is the probability that none is attended."""
        return np.exp(self._attended - np.logaddexp.reduce([*self._attended, *self._away]))
