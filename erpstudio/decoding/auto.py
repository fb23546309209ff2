"""`auto`: the default, which picks its decoder by the paradigm and needs no tuning."""

from typing import Any

from erpstudio.decoding.base import Decoder, Task
from erpstudio.decoding.erp.decimation import decimate_trials
from erpstudio.decoding.erp.decoder import EvokedDecoder
from erpstudio.decoding.registry import Method
from erpstudio.decoding.ssvep.decoder import FlickerDecoder
from erpstudio.paradigms import Paradigm, Response
from erpstudio.protocol.preprocessing import Preprocessing

# Part of the design that cross-validation chose on public training data ("Constants" in docs/auto.md).
_ERP_BAND = (0.3, 20.0)  # Hz; it ends at the Nyquist frequency of the decimated epochs
_SSVEP_BAND = (3.0, 90.0)  # Hz; wide enough for three harmonics of 30 Hz
_FILTER_ORDER = 2  # of the causal Butterworth filter, at each edge


def auto_decoder(task: Task, **options: Any) -> Decoder:
    """Return the unfitted decoder that suits a task."""
    return FlickerDecoder(task, **options) if task.traits.flickers else EvokedDecoder(task, **options)


def _prepare(settings: Preprocessing, paradigm: Paradigm) -> Preprocessing:
    """Choose the filter. No baseline is subtracted: that would add the baseline's noise to every sample."""
    l_freq, h_freq = _SSVEP_BAND if paradigm.flickers else _ERP_BAND
    return settings.changed(l_freq=l_freq, h_freq=h_freq, order=_FILTER_ORDER, notch=True).with_epochs(baseline=False)


def _procedure(paradigm: Paradigm) -> str:
    if paradigm.flickers:
        return (
            "Mains hum was regressed out of each epoch. Three harmonics of each flicker were compared with the same "
            "epoch's noise at nearby frequencies, whatever their phase. The epoch was also whitened with a vector "
            "autoregression, and matched with templates that shared their spatial pattern and delay across targets. "
            "Held-out training trials set the weights of both kinds of evidence."
        )
    return (
        "Large amplitudes were soft-clipped, the background was whitened with a vector autoregression, and each epoch "
        "was compared with shrunken class templates by a linear discriminant, scaled on held-out training data."
    )


METHOD = Method(
    name="auto",
    summary="The default: robust to artefacts, needs no tuning, and gives calibrated probabilities",
    citation="Builds on Sosulski and Tangermann (2022), arXiv 2202.02001, for evoked responses, and on Nakanishi et "
    "al. (2018), IEEE Transactions on Biomedical Engineering 65(1), for phase-locked flicker.",
    responses=tuple(Response),
    build=auto_decoder,
    prepare=_prepare,
    procedure=_procedure,
    robust=True,
    calibration_free=True,
    grows=True,
    decimator=decimate_trials,
)
