"""`tdca`: task-discriminant component analysis (Liu et al. 2021)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.linalg import eigh

from erpstudio.decoding.registry import Method
from erpstudio.decoding.ssvep.base import flickers_of
from erpstudio.decoding.ssvep.correlation import BAND_EDGES, band_weights, references
from erpstudio.decoding.ssvep.template_decoder import TemplateDecoder
from erpstudio.paradigms import Response
from erpstudio.processing.signal import Array

_DELAY_RATE = 250.0
"""Hz. One delay is about a sample at this rate, which is that of the public 40-target recordings."""
_RIDGE = 1e-6
"""Of the mean variance; a judgement. Delayed copies of band-passed EEG are nearly dependent."""


@dataclass(eq=False, repr=False)
class TDCA(TemplateDecoder):
    """Fisher's discriminant over channels and their delayed copies, shared by all classes, then template matching.

    An epoch ``X`` is stacked with its delayed copies, and extended in time to ``[X, X P_k]``, where ``P_k`` projects
    on the sines and cosines of class ``k``. The filters maximise the scatter between classes over that within them.
    Epochs are (n_epochs, n_channels, n_times) in volts, phase-locked to their markers, and may end early.

    Parameters
    ----------
    task : Task
    bands, harmonics : int
        How many sub-bands, and how many harmonics in ``P_k``.
    delays : int
        How many delayed copies, about 4 ms apart.
    components : int
        How many filters in each sub-band, at most.

    References
    ----------
    Liu et al. (2021), IEEE Transactions on Neural Systems and Rehabilitation Engineering 29, 1998–2007.
    """

    name = "tdca"
    bands: Annotated[int, Field(ge=1, le=len(BAND_EDGES))] = 5
    harmonics: Annotated[int, Field(ge=1, le=10)] = 5
    delays: Annotated[int, Field(ge=0, le=10)] = 5
    components: Annotated[int, Field(ge=1, le=64)] = 8

    def _embed(self, X: Array) -> Array:
        """Return (..., n_channels * (delays + 1), n_times), centred, with zeros past the epoch's end."""
        step, n_times = max(round(self.task.sfreq / _DELAY_RATE), 1), X.shape[-1]
        padded = np.concatenate([X, np.zeros((*X.shape[:-1], self.delays * step))], axis=-1)
        stacked = np.concatenate([padded[..., lag * step :][..., :n_times] for lag in range(self.delays + 1)], axis=-2)
        return stacked - stacked.mean(axis=-1, keepdims=True)

    def _references(self, n_times: int) -> Array:
        frequencies = list(flickers_of(self.task).values())
        return references(frequencies, n_times, self.task.sfreq, self.harmonics, self.task.line_freq)

    def _fit_filters(self, X: Array, y: Array) -> Array:
        size, n_bands = X.shape[1] * (self.delays + 1), len(self._bands)
        within, between = np.zeros((2, n_bands, size, size))
        sums, n_epochs = np.zeros((n_bands, size, 2 * X.shape[2])), 0
        for name, basis in zip(flickers_of(self.task), self._references(X.shape[2]), strict=True):
            n_epochs += int(np.count_nonzero(y == name))
            for index, band in enumerate(map(self._embed, self._filter_bank(X[y == name]))):
                extended = np.concatenate([band, band @ basis.T @ basis], axis=2)
                mean = extended.mean(axis=0)
                within[index] += ((extended - mean) @ (extended - mean).mT).sum(axis=0)
                between[index] += len(band) * mean @ mean.T
                sums[index] += len(band) * mean
        if len(self.templates_) > 1:  # a lone flicker is told from silence
            between -= sums @ sums.mT / n_epochs
        filters = []
        for signal, noise in zip(between, within, strict=True):
            scale = np.trace(noise + signal) / size or 1.0
            filters.append(eigh(signal / scale, noise / scale + _RIDGE * np.eye(size))[1].T[::-1][: self.components])
        return np.array(filters)

    def _component(self, band: Array, flicker: int) -> Array:
        return self.filters_[0, 0] @ self._embed(band)

    def _match(self, X: Array) -> Array:
        bases, each = self._references(min(X.shape[-1], self.templates_.shape[-1])), []
        for filters, band in zip(self.filters_, self._in_bands(X), strict=True):
            epochs, templates = (filters @ self._embed(part) for part in band)
            # The bases are orthonormal, so products of the projections are products of their coefficients.
            waves, template_waves = epochs[:, None] @ bases.mT, templates @ bases.mT
            products = np.tensordot(epochs, templates, ((1, 2), (1, 2))) + (waves * template_waves).sum(axis=(2, 3))
            norms = np.sqrt(
                (_energy(epochs)[:, None] + _energy(waves)) * (_energy(templates) + _energy(template_waves))
            )
            each.append(products / np.where(norms > 0, norms, 1))
        mean = np.average(each, axis=0, weights=band_weights(len(each)))
        return mean * np.abs(mean)  # the correlations are summed as they are; squaring the sum keeps its order


def _energy(X: Array) -> Array:
    return np.square(X).sum(axis=(-2, -1))


METHOD = Method(
    name="tdca",
    summary="TDCA: templates of phase-locked flicker, through filters in space and time that all targets share",
    citation="Liu et al. (2021). Improving the performance of individually calibrated SSVEP-BCI by task-discriminant "
    "component analysis. IEEE Transactions on Neural Systems and Rehabilitation Engineering 29, 1998–2007.",
    responses=(Response.STEADY_STATE,),
    build=TDCA,
    grows=True,
)
