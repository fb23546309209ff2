"""Corrected recordings for the decoders.

A correction is fitted to a whole recording, so it may be used only where no recording lies on both sides of a split.
It moves nothing in time, and the decoders keep their own causal filters, so no phase of a trial reaches into the next.
"""

from dataclasses import replace

from erpstudio.analysis.dataset.dataset import map_in_threads
from erpstudio.analysis.dataset.epochs import EegFile
from erpstudio.analysis.dataset.loading import OpenFiles
from erpstudio.analysis.erp.cleaning.correction import FILES_AT_ONCE, corrected, fit_correction, silenced_mne
from erpstudio.analysis.erp.cleaning.settings import Cleaning, saved_cleaning
from erpstudio.errors import UserError
from erpstudio.progress import Progress

_NOTICE = (
    "Each recording's bad channels and eye components were corrected, from that recording alone and without its "
    "labels. A trained model does not correct the eyes, so this score is not that of one."
)


def cleaned_files(files: OpenFiles, split: str | None, progress: Progress) -> OpenFiles:
    """Correct files by their study's cleaning, for a validation that must then leave participants out."""
    cleaning = saved_cleaning(files.request.inputs) or Cleaning()
    if split not in (None, "participants") or len(files.by_subject) < 2:
        raise UserError(
            "Cleaning learns from each whole recording, so `cleaned` data can be validated only with participants "
            "left out. Give several participants, and no other `split`."
        )
    reference = files.request.protocol.processing.reference_electrodes

    def correct(subject: str) -> list[EegFile]:
        return [
            corrected(file, fit_correction(file, cleaning, reference, blind=True)) for file in files.by_subject[subject]
        ]

    with silenced_mne():
        done = list(map_in_threads(correct, list(files.by_subject), FILES_AT_ONCE, "Cleaning", progress))
    return replace(
        files, by_subject=dict(zip(files.by_subject, done, strict=True)), warnings=(_NOTICE, *files.warnings)
    )
