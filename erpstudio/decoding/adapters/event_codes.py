"""A decoder for labels that are not class names, such as MNE's integer event codes."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone

from erpstudio.decoding.base import Decoder, Importance
from erpstudio.errors import UserError, listing
from erpstudio.processing.signal import Array


class CodedDecoder(ClassifierMixin, BaseEstimator):
    """A decoder that takes and returns event codes in place of class names.

    ``X`` is (n_epochs, n_channels, n_times) in volts, and ``y`` is (n_epochs,) codes.

    Parameters
    ----------
    decoder : Decoder
        Unfitted. A clone of it is fitted, as ``decoder_``.
    event_id : dict
        The code of each of its classes, as in MNE.
    """

    def __init__(self, decoder: Decoder, event_id: Mapping[str, Any]) -> None:
        self.decoder = decoder
        self.event_id = event_id

    @property
    def classes_(self) -> Array:
        """The codes, sorted: the order of `predict_proba`'s columns."""
        return np.sort(self._codes())

    def _codes(self) -> Array:
        return np.array([self.event_id[name] for name in self.decoder.classes_])

    def fit(self, X: Array, y: Array) -> Self:
        """Learn from epochs, (n_epochs, n_channels, n_times), and their codes."""
        names, codes = {code: name for name, code in self.event_id.items()}, np.asarray(y).tolist()
        if unknown := sorted(set(codes) - names.keys()):
            raise UserError(
                f"The labels {listing(map(repr, unknown))} are not among the classes, {listing(map(str, names))}. "
                "Add them to the classes, or leave their epochs out."
            )
        self.decoder_ = clone(self.decoder).fit(X, np.array([names[code] for code in codes], dtype=str))
        return self

    def predict(self, X: Array) -> Array:
        """Return each epoch's code."""
        return self._codes()[np.searchsorted(self.decoder.classes_, self.decoder_.predict(X))]

    def predict_proba(self, X: Array) -> Array:
        """Return (n_epochs, n_classes)."""
        return self.decoder_.predict_proba(X)[:, np.argsort(self._codes())]

    def importance(self) -> dict[str, Importance]:
        """Return what each node relies on."""
        return self.decoder_.importance()
