"""An MNE script that repeats an analysis without ERP Studio, and the decisions that it needs."""

import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.averaging.runs import CleanedRun, window_columns
from erpstudio.analysis.erp.cleaning.correction import Corrector
from erpstudio.analysis.erp.measuring.measures import Measurement
from erpstudio.atomic import write_whole, writing_in
from erpstudio.errors import UserError
from erpstudio.processing.channels.montage import require_channels
from erpstudio.processing.channels.reference import Derivation
from erpstudio.processing.erp_epochs import segment_edges
from erpstudio.processing.signal import Array, Recording, StoredEpochs
from erpstudio.processing.zero_phase import ZeroPhaseFilter

_MARK = "written_by"


def save_script(path: Path, erps: Erps, measurements: Sequence[Measurement] = ()) -> None:
    """Write the script, and beside it a JSON file of the same name. Only an earlier script is replaced."""
    erps.require_any()
    text, beside = (files(__package__) / "script_template.txt").read_text("utf-8"), path.with_suffix(".json")
    if path.suffix != ".py":
        raise UserError(f"A script cannot be saved as {path.name}. End the name with .py.")
    for own, start in ((path, text.partition("\n")[0]), (beside, f'{{"{_MARK}"')):
        if own.exists() and not own.read_bytes().startswith(start.encode()):
            raise UserError(f"{own} exists and is not part of an earlier script, so it is left alone. Rename one.")
    windows = [erps.times[window_columns(erps.times, one.window)][[0, -1]].tolist() for one in measurements]
    regions = [[erps.ch_names[row] for row in erps.rows(one.channels)] for one in measurements]
    plan = {
        _MARK: "ERP Studio",
        "ch_names": erps.ch_names,
        "sfreq": erps.grid.sfreq,
        "tmin": erps.times[0],
        "tmax": erps.times[-1],
        "differences": {name: list(pair) for name, pair in erps.conditions.difference.items()},
        "measurements": list(zip(regions, windows, strict=True)),
        "participants": {
            who: [_run(erps, who, run) for run in runs if erps.phase in run.phases]
            for who, runs in erps.study.runs.items()
        },
    }
    with writing_in(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(beside, json.dumps(plan))
        write_whole(path, text)


def _run(erps: Erps, who: str, run: CleanedRun) -> dict[str, Any]:
    file, recipe, epochs = run.file, erps.study.recipe, run.phases[erps.phase]
    if epochs.grid != erps.grid:
        raise UserError("These files differ in rate or length, which the script cannot follow. Save one for each kind.")
    members = ((name, *member) for name in erps.classes for member in erps.cell(who, name).members)
    kept = {name: indices for name, own, indices in members if own is epochs}
    baseline: Sequence[float | None] | None = None
    if isinstance(recipe.cleaning.baseline, tuple):
        baseline = erps.times[window_columns(erps.times, recipe.cleaning.baseline)][[0, -1]].tolist()
    elif recipe.settings.epochs[erps.phase].baseline and erps.times[0] < 0:
        if isinstance(file, Recording) or run.baseline_shift is not None:
            baseline = (None, float(erps.times[np.abs(erps.times).argmin()]))
    plan = {"path": str(file.path.resolve()), **_spatial(run, erps), "baseline": baseline, "weights": {}}
    if isinstance(file, StoredEpochs):
        rows = [row for row, label in enumerate(file.labels) if (recipe.labeller(label) or ("",))[0] == erps.phase]
        plan |= {"kind": "averages" if file.averaged else "epochs", "tmin": file.tmin}
        plan["weights"] = {name: [epochs.n_averaged[index] for index in own] for name, own in kept.items()}
        return plan | {"kept": {name: [rows[index] for index in own] for name, own in kept.items()}}
    sfreq = file.info.sfreq
    applied = ZeroPhaseFilter.of(recipe.settings, file.info)
    edges = segment_edges(file)
    first = erps.phase == recipe.settings.phases[0]
    heard = {one.sample for one in file.events if first and one.details.get("modality") == "sound"}
    lag = 0 if recipe.lock == "response" else round(file.info.marker_lag * sfreq)
    zeros = [sample if (sample := round(onset * sfreq)) in heard else sample + lag for onset in epochs.onsets]
    plan |= {"kind": "recording", "l_freq": applied.l_freq, "h_freq": applied.h_freq, "notches": applied.notches}
    return plan | {"edges": edges, "kept": {name: [zeros[index] for index in own] for name, own in kept.items()}}


def _spatial(run: CleanedRun, erps: Erps) -> dict[str, Any]:
    """Rows count the channels of the file; the other indices count those `rows`."""
    corrector, info = Corrector(run.file.info, run.correction), run.file.info.without_bads(run.correction.bads)
    derived = Derivation(info, erps.study.recipe.settings, erps.ch_names).apply(np.eye(len(info.ch_names)))
    picks = require_channels(erps.ch_names, corrector.ch_names, run.file.path.name)
    left, right = corrector.factors
    return {
        "rows": corrector.rows,
        "scale": _scale(run.file, corrector.rows),
        "bad": [corrector.ch_names.index(name) for name in run.correction.bads],
        "left": left.tolist(),
        "right": right.tolist(),
        "picks": picks,
        "reference": (np.eye(len(corrector.rows))[picks[0]] - derived[0, corrector.rows]).tolist(),
    }


def _scale(file: Recording | StoredEpochs, rows: list[int]) -> float:
    """Return what turns the samples that MNE reads into ours, after checking that nothing else differs."""
    refusal = UserError(f"MNE alone does not read {file.path.name} as ERP Studio does. Import it into a study first.")
    try:
        ours, theirs = (one[..., rows, :] for one in _samples(file))
    except Exception as error:  # MNE's readers raise errors of every kind
        raise refusal from error
    scale = float(f"{np.abs(ours).sum(dtype=float) / (np.abs(theirs).sum() or 1):.6g}")
    if ours.shape != theirs.shape or not np.allclose(ours, scale * theirs, rtol=1e-4, atol=1e-9):
        raise refusal
    return scale


def _samples(file: Recording | StoredEpochs) -> tuple[Array, Array]:
    import mne

    if isinstance(file, Recording):
        start = max(file.n_samples - round(file.info.sfreq), 0)  # a gap that was filled in shifts the end
        return file.read(start, file.n_samples), mne.io.read_raw(file.path, verbose="error").get_data(start=start)
    if not file.averaged:
        return file.data, mne.read_epochs(file.path, verbose="error").get_data()
    return file.data, np.array([a.data for a in mne.read_evokeds(file.path, verbose="error") if a.kind == "average"])
