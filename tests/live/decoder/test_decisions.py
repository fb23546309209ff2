import numpy as np
import pytest

from erpstudio.live.decoder.decisions import ConfidenceRule
from erpstudio.live.events import Predicted
from erpstudio.processing.trials import Trial
from erpstudio.protocol.tree import ClassTree

TREE = ClassTree({"all": ("face", "car"), "face": ("adult", "infant")})
LEANING = {"adult": 0.7, "infant": 0.27, "car": 0.03}
SURE = {"adult": 0.01, "infant": 0.01, "car": 0.98}


def epoch(label, sample, probabilities, length=100, **changes):
    fields = {"marker": label, "sample": sample, "onset": sample / 100, "last_sample": sample + length, **changes}
    trial = Trial(np.zeros((1, 1)), "stimulus", label, **fields)
    truth = None if label == "free" else label
    return trial, Predicted("stimulus", trial.onset, truth, "", "", probabilities, TREE, {}, trial.last_sample)


def new_rule(still_learning=False):
    return ConfidenceRule(0.95, {"adult": "go"}, 100, accumulates=True, still_learning=still_learning)


def decisions(epochs):
    rule = new_rule()
    return [decided for one in epochs for decided in rule.decide(*one)]


def test_labelled_trials_are_never_added_up():
    made = decisions(epoch("adult", sample, LEANING) for sample in range(5))
    assert [(one.name, one.command, one.free) for one in made] == [("face", None, False)] * 5


def test_free_trials_add_up_to_a_command():
    made = decisions(epoch("free", sample, LEANING) for sample in range(5))
    assert [(one.name, one.command, one.seconds, one.free) for one in made] == [("adult", "go", 4.0, True)]


def test_a_growing_window_is_decided_once():
    rule = new_rule()
    assert rule.decide_early(*epoch("free", 0, LEANING)) is None
    decided = rule.decide_early(*epoch("free", 0, SURE, 125))
    assert (decided.name, decided.seconds) == ("car", 1.25)
    assert not rule.can_stop_early(epoch("free", 0, SURE, 150)[0])
    assert rule.decide(*epoch("free", 0, SURE, 500)) == []


def test_a_model_that_lacks_a_class_of_the_run_decides_only_in_free_use():
    rule = new_rule(still_learning=True)
    rule.decide(epoch("house", 0, SURE)[0], None)
    assert rule.decide_early(*epoch("car", 1, SURE)) is None and rule.decide(*epoch("car", 1, SURE)) == []
    assert rule.decide(*epoch("free", 2, SURE))[0].free


@pytest.mark.parametrize("field", ["marker", "stimulus"])
def test_each_stimulus_has_its_own_evidence_and_is_named(field):
    leanings = {"A": LEANING, "B": {"adult": 0.27, "infant": 0.7, "car": 0.03}}
    made = decisions(epoch("free", sample, leanings[name], **{field: name}) for sample, name in enumerate("AB" * 4))
    assert [(one.name, one.seconds, one.stimulus) for one in made] == [("adult", 4.0, "A"), ("infant", 4.0, "B")]
