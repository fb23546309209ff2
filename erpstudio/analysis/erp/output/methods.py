"""The methods paragraph of an ERP analysis, from what was really done to each file."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from erpstudio.analysis.dataset.loading import is_averaged
from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.averaging.runs import CleanedRun
from erpstudio.analysis.erp.averaging.study import CleanedStudy
from erpstudio.analysis.erp.cleaning.artefacts import STEP_SECONDS
from erpstudio.analysis.erp.cleaning.correction import MARKED
from erpstudio.analysis.erp.cleaning.excerpt import BAND
from erpstudio.analysis.erp.measuring.measures import N_BOOTSTRAPS, Measurement
from erpstudio.analysis.erp.measuring.scores import NEIGHBOURHOOD
from erpstudio.errors import counted, listing
from erpstudio.processing.rejection import DRIFT_ALLOWANCE
from erpstudio.processing.signal import Recording
from erpstudio.processing.trials import AT_EDGE


def ms(seconds: float) -> str:
    """Write a time in whole milliseconds."""
    return f"{round(1e3 * seconds)}".replace("-", "−")


def spread(seconds: Sequence[float]) -> str:
    """Write some durations as their median and, if they vary, their range."""
    low, median, high = map(ms, np.percentile(seconds, [5, 50, 95]))
    return f"{median} ms" if low == high else f"{median} ms (median; 5th to 95th percentile {low} to {high} ms)"


def erp_methods(each: Sequence[Erps]) -> list[str]:
    """Return the sentences on cleaning and averaging, for the waves of one or more phases."""
    study = each[0].study
    text = [f"The analysis used {counted(len(study.recipe.ch_names), 'electrode')}."]
    text += [*_eyes(study), *_channels(study), *_filtering(study)]
    for erps in each:
        name = f"{erps.phase.capitalize()} epochs" if len(study.recipe.settings.epochs) > 1 else "Epochs"
        zero = " around the response" if erps.conditions.lock == "response" else ""
        text.append(f"{name} ran from {ms(erps.times[0])} to {ms(erps.times[-1])} ms{zero}, {baseline_text(erps)}.")
    lags = [one.info.marker_lag for one in study.files if isinstance(one, Recording)]
    if any(lags) and study.recipe.lock == "stimulus":
        text.append(f"Epochs of visual stimuli were shifted by the screen's measured lag, {spread(lags)}.")
    text += [*_rejection(each), *_conditions(each[0])]
    if len(study.runs) > 1:
        text.append("Each participant counts once in the grand average.")
    return text


def baseline_text(erps: Erps) -> str:
    """Say what was subtracted from the epochs."""
    recipe = erps.study.recipe
    if isinstance(window := recipe.cleaning.baseline, tuple):
        return f"less the mean from {ms(window[0])} to {ms(window[1])} ms"
    texts = []
    for run in erps.study:
        if isinstance(run.file, Recording):
            corrected = recipe.settings.epochs[erps.phase].baseline and erps.times[0] < 0
            texts.append("less the mean up to the marker" if corrected else "with no baseline correction")
        else:
            kept = run.baseline_shift is None
            texts.append("with the baseline that they were stored with" if kept else "less the mean up to the marker")
    return " or, by file, ".join(dict.fromkeys(texts))


def measurement_methods(erps: Erps, measurement: Measurement) -> str:
    """Say how the table of measures was made."""
    (rows, window), polarity = measurement.place_in(erps), measurement.polarity_in(erps)
    names, times = [erps.ch_names[row] for row in rows], erps.times[window]
    text = (
        f"Each participant's average at {'the mean of ' if len(names) > 1 else ''}{listing(names, 200)} was measured "
        f"over the {counted(len(times), 'sample')} from {ms(times[0])} to {ms(times[-1])} ms: its mean amplitude, its "
        f"most {polarity} local peak (beyond the mean of about {ms(NEIGHBOURHOOD)} ms on each side), and the time that "
        f"halves its {polarity} area."
    )
    if any(map(erps.has_trials, erps.participants)):
        text += (
            " The standardised measurement error is the standard error over trials for the mean amplitude, and the "
            f"SD over {N_BOOTSTRAPS} bootstrapped averages for the other scores."
        )
    return text


def _range_text(values: Sequence[int]) -> str:
    low, high = min(values), max(values)
    return f"{low}" if low == high else f"{low} to {high} (mean {sum(values) / len(values):.1f})"


def _channels(study: CleanedStudy) -> list[str]:
    text, bads = [], [run.correction.bads for run in study]
    if faults := Counter(fault for own in bads for fault in own.values()):
        found = faults.total() - faults[MARKED]
        per_file = _range_text([len(own) for own in bads])
        text.append(
            f"Bad channels were interpolated by spherical splines: {per_file} in a file. In all, "
            f"{faults[MARKED]} were marked bad, and {found} were found flat, noisy or unrelated to the others."
        )
    marked = (name for one in study.files for name in one.info.bads if name in one.info.eeg_names)
    if dropped := [name for name in dict.fromkeys(marked) if name not in study.recipe.ch_names]:
        text.append(f"These were marked bad in a file, and left out of every average: {listing(dropped, 200)}.")
    return text


def _eyes(study: CleanedStudy) -> list[str]:
    by_method: dict[str, list[CleanedRun]] = {}
    for run in (one for one in study if isinstance(one.file, Recording)):
        by_method.setdefault(run.correction.method, []).append(run)
    text, learned = [], f"up to five minutes of each recording, band-passed from {BAND[0]:g} to {BAND[1]:g} Hz"
    learned += ", less the average response to each frequent marker"
    for method, runs in by_method.items():
        where = f" in {counted(len(runs), 'recording')}" if len(by_method) > 1 else ""
        removed = _range_text([len(run.correction.removed) for run in runs])
        if method == "none":
            text.append(f"Blinks and eye movements were not corrected{where}.")
        elif method == "ica":
            fitted = _range_text([len(run.correction.components) for run in runs])
            text.append(
                f"Blinks and eye movements were corrected{where} by ICA (MNE's FastICA with {fitted} components, "
                f"fitted to {learned}). Components that were frontal, slow and of high kurtosis were removed: "
                f"{removed} in a recording."
            )
        else:
            with_eog = {not set(run.correction.ch_names) <= set(run.file.info.eeg_names) for run in runs}
            sources = ["the EOG" if one else "the mean of the foremost electrodes" for one in sorted(with_eog)]
            text.append(
                f"Blinks and eye movements were corrected{where} by regression on {' or '.join(sources)} ({removed} "
                f"regressors in a recording), fitted to the large deflections in {learned}."
            )
    overruled = [
        run
        for run in study
        if set(run.correction.removed) != {index for index, one in enumerate(run.correction.components) if one.ocular}
    ]
    if overruled:
        text.append(f"Those counts include changes by hand in {counted(len(overruled), 'recording')}.")
    return text


def _filtering(study: CleanedStudy) -> list[str]:
    reference, name = study.recipe.settings.reference, study.reference
    if reference == "recorded":
        text = [f"The recorded reference{f' ({name})' if name else ''} was kept."]
    elif reference == "average":
        text = ["The reference was the average of the electrodes used."]
    else:
        text = [f"The reference was {'the mean of ' if len(reference) > 1 else ''}{name}."]
    if study.filters:
        filters = " or, by file, ".join(dict.fromkeys(one.description for one in study.filters))
        text.append(f"The filter of the continuous EEG for averaging was: {filters}.")
    if stored := [run.file.info.filtering for run in study if not isinstance(run.file, Recording)]:
        said = "; ".join(dict.fromkeys(one.description for one in stored if one))
        earlier = f" (they state this earlier filter: {said})" if all(stored) else ""
        text.append(f"Stored epochs and averages were not filtered again{earlier}, nor corrected for the eyes.")
    return text


def _rejection(each: Sequence[Erps]) -> list[str]:
    study, phases = each[0].study, [erps.phase for erps in each]
    cleaning, runs = study.recipe.cleaning, [run for run in study if not is_averaged(run.file)]
    reasons = [one for run in runs for phase in phases if phase in run.phases for one in run.phases[phase].rejected]
    if not reasons:
        return []
    criteria = ["were marked bad", "held lost samples or a span marked bad"]
    if AT_EDGE in reasons:
        criteria.append("began before the recording")
    if limit := study.recipe.settings.reject_uv:
        trend = f" about their linear trend ({DRIFT_ALLOWANCE * limit:g} µV with it)" if study.filters else ""
        criteria.append(f"exceeded {limit:g} µV peak to peak at any electrode{trend}")
    if cleaning.step_uv:
        criteria.append(f"stepped by over {cleaning.step_uv:g} µV between adjacent {ms(STEP_SECONDS)} ms windows")
    if cleaning.flat_uv:
        criteria.append(f"spanned under {cleaning.flat_uv:g} µV at an electrode that was not always flat")
    tests = f"{', '.join(criteria[:-1])}, or {criteria[-1]}"
    before = ", counted before trials were selected" if each[0].conditions.criteria else ""
    text = [f"Epochs that {tests} were left out of averages ({sum(map(bool, reasons))} of {len(reasons)}{before})."]
    trials = [one for run in runs for one in run.trials if one.phase in phases]
    unanswered = sum(one.response_time is None for one in trials) if study.recipe.lock == "response" else 0
    if unanswered:
        text.append(f"{counted(unanswered, 'trial')} had no response, and so no epoch.")
    n_cut = sum(len(run.phases[phase].labels) for run in runs if run.trials for phase in phases if phase in run.phases)
    if (n_unfinished := len(trials) - unanswered - n_cut) > 0:
        text.append(f"{counted(n_unfinished, 'further epoch')} ran past the end of a recording.")
    return text


def _conditions(erps: Erps) -> list[str]:
    conditions, text = erps.conditions, []
    if conditions.responses:
        text.append(
            f"A trial's response was the first marker {' or '.join(conditions.responses)} before the next trial."
        )
    if tests := [*(["a correct response"] if conditions.correct else []), *conditions.where]:
        text.append(f"Only trials with {' and '.join(tests)} were averaged.")
    text += [f"{name} pooled the trials of {listing(own, 200)}." for name, own in conditions.join.items()]
    if conditions.by:
        text.append(f"Classes were split by {conditions.by}.")
    return text + [f"{name} was {pair[0]} minus {pair[1]}." for name, pair in conditions.difference.items()]
