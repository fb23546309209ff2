import json
from dataclasses import replace

import numpy as np

from erpstudio.analysis.export.as_json import evaluation_json, plain


def test_the_first_result_is_at_the_top_and_all_are_listed(evaluation):
    both = replace(evaluation, results=[*evaluation.results, replace(evaluation.results[0], label="other")])
    found = json.loads(json.dumps(evaluation_json(both), allow_nan=False))
    assert (found["label"], found["balanced_accuracy"], found["confusion"]) == ("auto", 0.75, [[36, 4], [8, 12]])
    assert [one["label"] for one in found["results"]] == ["auto", "other"]


def test_what_is_not_a_number_becomes_null():
    assert plain({1: np.array([0.5, np.nan]), "b": (np.int64(2), np.inf)}) == {"1": [0.5, None], "b": [2, None]}
