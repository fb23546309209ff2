"""Accuracy and reaction time by participant and class."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.averaging.trial_table import CORRECT, TrialRow


def trial_scores(erps: Erps) -> dict[tuple[str, str], dict[str, list[float]]]:
    """Return each participant's and class's trials as accuracies (0 or 100) and reaction times in ms.

    Every trial that passes the tests of `where` counts, whatever became of its EEG. Accuracy counts the wrong ones
    even if only correct trials are averaged, and reaction times leave out those that are known to be wrong.
    """
    criteria = replace(erps.conditions, correct=False).criteria
    trials: dict[tuple[str, str], list[TrialRow]] = defaultdict(list)
    for who, runs in erps.study.runs.items():
        for trial in (one for run in runs for one in run.trials if one.phase == erps.phase):
            if all(passes(trial.columns) for passes in criteria):
                for name in erps.conditions.classes_of(trial.label, trial.columns):
                    trials[who, name].append(trial)
    return {
        key: {
            "accuracy": [100.0 if one.columns[CORRECT] == "yes" else 0.0 for one in own if CORRECT in one.columns],
            "reaction-time": [1e3 * one.response_time for one in own if one.response_time and _not_wrong(one)],
        }
        for key, own in trials.items()
    }


def _not_wrong(trial: TrialRow) -> bool:
    return trial.columns.get(CORRECT) != "no"


def behaviour_records(erps: Erps) -> list[dict[str, Any]]:
    """Return a record for each participant and class; none if the files hold no responses."""
    scores, records = trial_scores(erps), []
    for who in erps.participants:
        for name in (name for name in erps.classes if (who, name) in scores):
            judged, times = scores[who, name]["accuracy"], scores[who, name]["reaction-time"]
            records.append(
                {
                    "participant": who,
                    "class": name,
                    "n_judged": len(judged),
                    "correct_percent": float(np.mean(judged)) if judged else None,
                    "n_timed": len(times),
                    "mean_rt_ms": float(np.mean(times)) if times else None,
                    "median_rt_ms": float(np.median(times)) if times else None,
                }
            )
    return records if any(record["n_judged"] or record["n_timed"] for record in records) else []
