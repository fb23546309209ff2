"""Saving one recording's ERPs, with the filter and the reference that made them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from erpstudio.analysis.dataset.epochs import cut_file, erp_epochs
from erpstudio.processing.channels.reference import reference_name, usable_reference
from erpstudio.processing.evoked import average_trials
from erpstudio.processing.filters import describe_filter
from erpstudio.processing.labels import Labeller
from erpstudio.processing.rejection import RejectionLog
from erpstudio.processing.signal import Filtering, Recording, StoredEpochs
from erpstudio.processing.zero_phase import ZeroPhaseFilter
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.markers import EYES
from erpstudio.storage.evoked_file import save_stored


def save_run_averages(
    recording: Recording, protocol: Protocol, path_for: Callable[[str], Path], *, for_decoding: bool = False
) -> RejectionLog:
    """Write an ``_ave.fif`` for each phase that has a kept epoch, at `path_for(phase)`.

    A zero-phase filter spreads one phase of a trial into the next, so `for_decoding` filters each phase's epochs alone.
    """
    info = recording.info
    settings = usable_reference(protocol.processing, [info])
    labeller = Labeller.of(protocol)
    if for_decoding and settings.filters_each_epoch:
        epochs = cut_file(recording, settings, labeller, "", None)
        description = f"{describe_filter(settings, info.sfreq, info.line_freq)}, on each epoch alone"
        filtering = Filtering(settings.l_freq, settings.h_freq, description)
        epochs.trials.pop(EYES, None)
    else:
        epochs = erp_epochs(recording, settings, labeller)
        filtering = ZeroPhaseFilter.of(settings, info).filtering
    for phase, trials in epochs.trials.items():
        if not len(averages := average_trials(trials)):
            continue
        saved = replace(
            info.with_eeg_only(averages.ch_names),
            reference=reference_name(settings.reference, info.reference),
            filtering=filtering,
        )
        prefix, path = "" if phase == settings.phases[0] else f"{phase}/", path_for(phase)
        labels, counts = tuple(prefix + label for label in averages.labels), tuple(averages.n_averaged.tolist())
        save_stored(path, StoredEpochs(path, saved, averages.data, averages.tmin, labels, True, counts))
    return epochs.rejections
