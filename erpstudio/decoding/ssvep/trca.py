"""`trca`: ensemble task-related component analysis (Nakanishi et al. 2018)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from erpstudio.decoding.registry import Method
from erpstudio.decoding.ssvep.base import flickers_of
from erpstudio.decoding.ssvep.correlation import BAND_EDGES, band_weights, ensemble_correlations, trca_filter
from erpstudio.decoding.ssvep.template_decoder import TemplateDecoder
from erpstudio.paradigms import Response
from erpstudio.processing.signal import Array


@dataclass(eq=False, repr=False)
class EnsembleTRCA(TemplateDecoder):
    """Correlates an epoch with each class's mean response, through the spatial filters of all the classes.

    Epochs are (n_epochs, n_channels, n_times) in volts, phase-locked to their markers, and may end early.

    Parameters
    ----------
    task : Task
    bands : int
        How many sub-bands.

    References
    ----------
    Nakanishi et al. (2018), IEEE Transactions on Biomedical Engineering 65(1), 104–112.
    """

    name = "trca"
    bands: Annotated[int, Field(ge=1, le=len(BAND_EDGES))] = 5

    def _fit_filters(self, X: Array, y: Array) -> Array:
        banks = (self._filter_bank(X[y == name]) for name in flickers_of(self.task))
        return np.array([[trca_filter(band) for band in bank] for bank in banks]).swapaxes(0, 1)

    def _component(self, band: Array, flicker: int) -> Array:
        return self.filters_[0, flicker] @ band

    def _match(self, X: Array) -> Array:
        bands = zip(self.filters_, self._in_bands(X), strict=True)
        each = np.array([ensemble_correlations(filters, *band) for filters, band in bands])
        return np.average(each * np.abs(each), axis=0, weights=band_weights(len(each)))


METHOD = Method(
    name="trca",
    summary="Ensemble TRCA: templates learned from flicker that is phase-locked to its marker",
    citation="Nakanishi, Wang, Chen, Wang, Gao and Jung (2018). Enhancing detection of SSVEPs for a high-speed brain "
    "speller using task-related component analysis. IEEE Transactions on Biomedical Engineering 65(1), 104–112.",
    responses=(Response.STEADY_STATE,),
    build=EnsembleTRCA,
    grows=True,
)
