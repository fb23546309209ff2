"""A scikit-learn or pyRiemann pipeline as a decoder."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np

from erpstudio.decoding.adapters.estimator_state import dump, restore
from erpstudio.decoding.base import Decoder, Origin, State, decoded_columns
from erpstudio.decoding.nodes import require_classes, split_over_nodes
from erpstudio.decoding.options import check_options, check_state
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array

_TOLERANCE = 1e-4
"""In probability. A judgement: more than rounding differs between machines, and less than would change a result."""


class PipelineDecoder(Decoder):
    """A decoder made of a scikit-learn pipeline. A subclass defines `pipeline`.

    The pipeline is given (n_epochs, n_channels, n_times) in volts, from the marker on or within the user's window,
    and the classes as the integers from 0. It must have ``predict_proba``.

    Attributes
    ----------
    equal_priors : bool
        Set it in a subclass whose pipeline takes the classes to be equally likely, as MDM and balanced class weights
        do. Otherwise its probabilities are taken to include the classes' frequencies in training.
    pipeline_ : estimator
        The fitted pipeline.
    """

    equal_priors: ClassVar[bool] = False

    @abstractmethod
    def pipeline(self) -> Any:
        """Return a new, unfitted scikit-learn classifier."""

    @property
    def priors(self) -> Array:
        """Equal, or each class's share of the training trials."""
        return super().priors if self.equal_priors else self.counts_ / self.counts_.sum()

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Fit the pipeline. One that could not be saved is refused now, rather than after the recording."""
        check_options(self)
        require_classes(self.task.tree, np.asarray(y))
        epochs, codes = self._window(X), np.unique(y, return_inverse=True)[1]
        self.counts_, self.example_ = np.bincount(codes), epochs[:1].copy()
        with self._reporting("cannot be trained", "Check its options, or choose another method"):
            self.pipeline_ = self.pipeline()
            self._parameters = self.pipeline_.get_params()
            self.pipeline_.fit(epochs, codes)
            self.example_probabilities_ = self._probabilities(self.example_)
            state = self.get_state()
        return self.set_state(state)

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Share the pipeline's probabilities out over the tree."""
        epochs, tree = self._window(X), self.task.tree
        with self._reporting("cannot classify these epochs", "Check the EEG, or choose another method"):
            probabilities = self._probabilities(epochs)
        return split_over_nodes(tree, probabilities[:, np.searchsorted(self.classes_, tree.leaves)])

    def get_state(self) -> State:
        """Return the fitted pipeline's attributes, with one training epoch and its probabilities as a check."""
        return {
            "version": 1,
            "pipeline": dump(self.pipeline_, self._parameters),
            "counts": self.counts_,
            "example": self.example_,
            "probabilities": self.example_probabilities_,
        }

    def set_state(self, state: State) -> Self:
        """Restore the pipeline, and refuse it if the installed libraries make it predict differently."""
        check_state(self, state)
        self.counts_, self.example_ = state["counts"], state["example"]
        self.example_probabilities_ = state["probabilities"]
        with self._reporting("cannot be restored", "Install the versions that it was trained with, or train it again"):
            self._parameters = self.pipeline().get_params()
            self.pipeline_ = restore(state["pipeline"], self._parameters)
            if not np.allclose(self._probabilities(self.example_), self.example_probabilities_, atol=_TOLERANCE):
                raise ValueError("it no longer predicts as it did")
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Pass between processes as plain state, because a pipeline may hold functions that pickle cannot."""
        state = self.get_state() if hasattr(self, "pipeline_") else None
        return _rebuild, (type(self), self.get_params(deep=False), state)

    def _window(self, X: Array) -> Array:
        return X[..., decoded_columns(self.task.window, self.task.sfreq, self.task.tmin, X.shape[2])].astype(float)

    def _probabilities(self, epochs: Array) -> Array:
        probabilities = self.pipeline_.predict_proba(epochs.copy())  # a step may work in place
        if probabilities.shape != (len(epochs), len(self.classes_)) or not np.isfinite(probabilities).all():
            raise ValueError("it does not give a finite probability for each class")
        return probabilities

    @contextmanager
    def _reporting(self, failure: str, cure: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # another package's code can fail in any way
            raise UserError(
                f"The pipeline of {type(self).__name__} {failure}: {str(error).rstrip('.')}. {cure}."
            ) from error


def _rebuild(kind: type[PipelineDecoder], parameters: dict[str, Any], state: State | None) -> PipelineDecoder:
    return kind(**parameters).set_state(state) if state else kind(**parameters)
