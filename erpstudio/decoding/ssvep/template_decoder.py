"""What the published template methods share: their filter bank, their held-out scores and their stored state."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.stats import binom

from erpstudio.decoding.base import Origin, State
from erpstudio.decoding.batches import in_batches
from erpstudio.decoding.folds import inner_folds
from erpstudio.decoding.ssvep.base import IMPORTANCE_SMOOTHING, ScoringDecoder, flickers_of
from erpstudio.decoding.ssvep.correlation import filter_bank, sub_bands
from erpstudio.decoding.ssvep.mains import remove_mains
from erpstudio.errors import UserError, listing
from erpstudio.processing.signal import Array

# All are judgements.
_INDEPENDENT_SAMPLES = 20.0
"""Roughly how many a second of EEG holds. It brings squared correlations to the units of `Scale`."""
_MIN_TRIALS_TO_TEST = 12
"""With fewer trials than this, being no better than chance says little."""
_SIGNIFICANCE = 0.05
"""Of the one-sided binomial test of held-out trials against chance."""


class TemplateDecoder(ScoringDecoder):
    """Correlates an epoch with each class's mean response, through spatial filters in each of several sub-bands.

    Attributes
    ----------
    templates_ : ndarray, shape (n_flickers, n_channels, n_times)
        The mean epochs, in volts.
    filters_ : ndarray, shape (n_bands, n_filters, n_inputs)
    removes_mains_ : bool
        False only for a model of state version 1, which was fitted with the mains left in.
    """

    measure = "activation pattern"
    newest_state = 2
    name: ClassVar[str]
    bands: int
    filters_: Array

    @abstractmethod
    def _fit_filters(self, X: Array, y: Array) -> Array:
        """Return `filters_`, from epochs cut to the window."""

    @abstractmethod
    def _match(self, X: Array) -> Array:
        """Return (n_epochs, n_flickers): a signed squared correlation with each template, over all sub-bands."""

    @abstractmethod
    def _component(self, band: Array, flicker: int) -> Array:
        """Return (n_epochs, n_times): a flicker's leading component, from its epochs in the first sub-band."""

    @property
    def _bands(self) -> list[tuple[float, float]]:
        return sub_bands(self.task.sfreq, min(self.task.frequencies.values()), self.bands)

    def _filter_bank(self, X: Array) -> Iterator[Array]:
        if self.removes_mains_:
            X = remove_mains(X, self.task.sfreq, self.task.line_freq, self.task.frequencies.values())
        return filter_bank(X, self.task.sfreq, self._bands)

    def _in_bands(self, X: Array) -> Iterator[list[Array]]:
        """Yield the epochs and the templates in each sub-band, cut to one length first so that their edges agree."""
        n_times = min(X.shape[-1], self.templates_.shape[-1])
        for band in self._filter_bank(np.concatenate([X[..., :n_times], self.templates_[..., :n_times]])):
            yield np.split(band - band.mean(axis=-1, keepdims=True), [len(X)])

    def scores(self, X: Array) -> Array:
        """Return each flicker's match with its template, in the units of `Scale`."""
        seconds = min(X.shape[-1], self.templates_.shape[-1]) / self.task.sfreq
        return 1 + self._match(X) * _INDEPENDENT_SAMPLES * seconds

    def _train(self, X: Array, y: Array) -> None:
        self.templates_ = np.array([X[y == name].mean(axis=0) for name in flickers_of(self.task)])
        self.filters_ = self._fit_filters(X, y)

    def _learn(self, X: Array, y: Array, origin: Origin) -> Array:
        names = list(flickers_of(self.task))
        if scarce := [name for name in names if np.count_nonzero(y == name) < 2]:
            raise UserError(
                f"{self.name} needs two or more trials of every flicker, unlike {listing(scarce)}. "
                "Record more, or use auto or fbcca."
            )
        self.removes_mains_, attended = True, np.isin(y, names)
        scores, fold_of = np.empty((len(y), len(names))), np.zeros(len(y), dtype=int)
        folds = inner_folds(y[attended], origin.subjects[attended])
        fold_of[attended] = np.argmax(folds, axis=0)
        for fold in range(len(folds)):
            held = fold_of == fold
            self._train(X[~held], y[~held])
            scores[held] = in_batches(self.scores, X[held])
        hits = np.count_nonzero(np.array(names)[scores.argmax(axis=1)] == y)
        p_value = binom.sf(hits - 1, attended.sum(), 1 / len(names))
        self.at_chance_ = bool(len(y) >= _MIN_TRIALS_TO_TEST and p_value > _SIGNIFICANCE)
        self._train(X, y)
        self.profile_ = self._profile(X, y)
        return scores

    def _profile(self, X: Array, y: Array) -> State:
        """Return the first band's activation pattern (Haufe et al. 2014), and its component's power over time."""
        patterns, powers = [], []
        for index, name in enumerate(flickers_of(self.task)):
            band = next(self._filter_bank(X[y == name]))
            component = self._component(band, index)
            patterns.append(np.abs(np.einsum("ect,et->c", band, component)) / component.size)
            powers.append(component.mean(axis=0) ** 2)
        over_time = uniform_filter1d(np.mean(powers, axis=0), round(IMPORTANCE_SMOOTHING * self.task.sfreq))
        return {"channels": np.mean(patterns, axis=0), "over_time": over_time}

    def notes(self) -> list[str]:
        """Say so where the training trials do not resemble each other."""
        if not self.at_chance_:
            return []
        return [
            f"{self.name} did no better than chance on held-out training trials. It needs flicker that starts in the "
            "same phase at every marker; where that is not so, use fbcca."
        ]

    def get_state(self) -> State:
        """Return what was learned."""
        own = {"templates": self.templates_, "filters": self.filters_, "at_chance": self.at_chance_}
        return {**super().get_state(), **own, "version": self.newest_state if self.removes_mains_ else 1}

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        super().set_state(state)
        self.templates_ = state["templates"].reshape(len(flickers_of(self.task)), len(self.task.ch_names), -1)
        self.filters_ = state["filters"].reshape(len(self._bands), -1, state["filters"].shape[-1])
        self.at_chance_, self.removes_mains_ = bool(state["at_chance"]), state["version"] > 1
        return self
