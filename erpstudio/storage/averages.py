"""Saving a run's averages where MNE can open them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from erpstudio.storage.brainvision import KIND_NOTES
from erpstudio.storage.durable import replacing, writing_in

if TYPE_CHECKING:
    from erpstudio.processing.averages import Average


def save_averages(
    path: Path, averages: Mapping[str, "Average"], ch_names: Sequence[str], sfreq: float, simulated: bool
) -> None:
    """Write an ``_ave.fif`` of the classes that have a kept trial. If none has, no file is written."""
    import mne

    with mne.use_log_level("error"):
        # FIF keeps channel names in Latin-1 and descriptions likewise; other letters are spelled as escapes.
        info = mne.create_info([name.encode("ascii", "backslashreplace").decode() for name in ch_names], sfreq, "eeg")
        info["description"] = KIND_NOTES["simulated"] if simulated else None
        evokeds = [
            mne.EvokedArray(one.mean, info, float(one.times[0]), comment=_latin(label), nave=one.n_kept)
            for label, one in averages.items()
            if one.n_kept
        ]
        if evokeds:
            with writing_in(path.parent), replacing(path) as draft:
                mne.write_evokeds(draft, evokeds, on_mismatch="ignore")


def _latin(text: str) -> str:
    return text.encode("latin-1", "backslashreplace").decode("latin-1")
