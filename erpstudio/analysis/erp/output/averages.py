"""Each participant's averages as a FIF file, which says how they were made."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.output.methods import baseline_text
from erpstudio.atomic import writing_in
from erpstudio.errors import UserError, listing
from erpstudio.processing.signal import Recording, StoredEpochs
from erpstudio.processing.zero_phase import ZeroPhaseFilter
from erpstudio.storage.evoked_file import is_exported, save_stored


def save_averages(erps: Erps, folder: Path) -> dict[str, Path]:
    """Write ``sub-CODE_ave.fif`` for everyone who has a wave. Only an earlier export is ever replaced."""
    erps.require_any()
    later = erps.phase != erps.study.recipe.settings.phases[0]
    ending = f"_desc-{_code(erps.phase)}_ave.fif" if later else "_ave.fif"
    paths = {who: folder / f"sub-{_code(who)}{ending}" for who in erps.participants}
    if len(set(paths.values())) < len(paths):
        raise UserError("Some participants' names differ only in punctuation. Name their files sub-CODE_...")
    inputs = {run.file.path.resolve() for run in erps.study}
    for path in paths.values():
        if path.exists() and (path.resolve() in inputs or not is_exported(path)):
            raise UserError(f"{path} is an input or another program's file, so it is left alone. Use another folder.")
    with writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
    written = {}
    for who, path in paths.items():
        if not (waves := {name: wave for name in erps.waves if (wave := erps.average(who, name)) is not None}):
            continue
        file = erps.study.runs[who][0].file
        info = replace(file.info.with_eeg_only(erps.ch_names), sfreq=erps.grid.sfreq, reference=erps.study.reference)
        if isinstance(file, Recording):
            info = replace(info, filtering=ZeroPhaseFilter.of(erps.study.recipe.settings, file.info).filtering)
        if any(run.file.info.kind == "simulated" for run in erps.study.runs[who]):
            info = replace(info, kind="simulated")
        labels = tuple(f"{erps.phase}/{name}" if later else name for name in waves)
        counts = tuple(_effective_count(erps, who, name) for name in waves)
        stored = StoredEpochs(path, info, np.array(list(waves.values())), erps.grid.tmin, labels, True, counts)
        save_stored(path, stored, baseline_text(erps))
        written[who] = path
    return written


def leftover_warnings(folder: Path, written: Collection[Path]) -> list[str]:
    """Tell of averages in a folder that are not of this export, since opening the folder would mix them in."""
    if others := sorted(path.name for path in folder.glob("*_ave.fif") if path not in written):
        return [f"{folder} also holds {listing(others)}, from earlier. Move them, or they count when it is analysed."]
    return []


def _code(name: str) -> str:
    return re.sub(r"[\W_]", "", name) or "unnamed"


def _effective_count(erps: Erps, who: str, name: str) -> int:
    """A difference is as noisy as an average of fewer trials, which is what MNE's `nave` holds."""
    return max(round(1 / sum(1 / erps.n_trials(who, own) for _, own in erps.terms(name))), 1)
