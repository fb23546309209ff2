import numpy as np
import pytest
from scipy.special import softmax

from erpstudio.decoding.dynamic_stopping import Decider, Decision
from erpstudio.protocol.tree import ClassTree

TREE = ClassTree({"all": ("living", "tool"), "living": ("face", "animal"), "face": ("adult", "infant")})
PAIR = ClassTree.flat(["nontarget", "target"])


def test_trials_add_up_and_a_growing_window_does_not():
    look, adding, growing = {"nontarget": 0.2, "target": 0.8}, Decider(PAIR, 0.9), Decider(PAIR, 0.9)
    assert [adding.add(look) for _ in range(2)] == [None, Decision("target", pytest.approx(16 / 17), True)]
    assert [growing.replace(look) for _ in range(2)] == [None, None]
    assert Decider(PAIR, 0.9).probabilities == {"nontarget": 0.5, "target": 0.5}


def test_the_answer_stops_at_the_deepest_sure_node():
    decider = Decider(TREE, 0.9)
    assert decider.add({"adult": 0.5, "infant": 0.45, "animal": 0.03, "tool": 0.02}) is None
    assert decider.best_effort() == Decision("face", pytest.approx(0.95), False)
    decider.replace({"adult": 0.3, "infant": 0.3, "animal": 0.2, "tool": 0.2})
    assert decider.best_effort() is None


def test_a_prior_counts_once():
    priors = {"nontarget": 0.85, "target": 0.15}
    decider = Decider(PAIR, 0.95, priors)
    assert not any(decider.add(priors) for _ in range(20))
    assert decider.probabilities == pytest.approx(priors)


def test_one_certain_trial_can_be_outvoted():
    decider = Decider(PAIR, 0.95)
    decider.add({"nontarget": 1.0, "target": 0.0})
    assert [decider.add({"nontarget": 0.001, "target": 0.999}) for _ in range(3)][-1].name == "target"


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_decisions_are_right_as_often_as_they_claim(confidence):
    rng, decisions = np.random.default_rng(0), []
    for _ in range(500):
        decider, decision = Decider(TREE, confidence), None
        while not decision:
            likelihoods = softmax(0.8 * (rng.normal(size=4) + np.array([0.8, 0, 0, 0])))
            decision = decider.add(dict(zip(TREE.leaves, likelihoods, strict=True)))
        decisions.append(decision)
    right = np.mean([decision.name == TREE.leaves[0] for decision in decisions])
    assert right == pytest.approx(np.mean([decision.confidence for decision in decisions]), abs=0.04)
