from dataclasses import replace

import numpy as np
import pytest

from erpstudio.analysis.cross_validation.folds import FoldPredictions
from erpstudio.analysis.cross_validation.results import score_folds
from erpstudio.decoding.config import DecoderConfig
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.tree import ClassTree


def answers(tree, labels, unit):
    tree = ClassTree(tree)
    hit = np.array([[label == leaf for leaf in sorted(tree.leaves)] for label in labels]) + 1e-3
    nodes = {
        node: np.array([[label in tree.leaves_under(child) for child in tree.children(node)] for label in labels]) * 1.0
        for node in tree.nodes
    }
    predicted = np.array(sorted(tree.leaves))[hit.argmax(axis=1)]
    units, kept = np.full(len(labels), unit), np.zeros(len(labels), dtype=bool)
    return FoldPredictions(
        tree, np.array(labels), units, kept, True, predicted, hit / hit.sum(1)[:, None], nodes, None, ()
    )


def test_a_built_node_is_scored_only_on_the_folds_that_built_it():
    folds = [
        answers({"all": ("c", "x"), "x": ("a", "b")}, list("abc"), "1"),
        answers({"all": ("y", "c"), "y": ("b", "a")}, list("abc"), "2"),
        answers({"all": ("a", "x"), "x": ("b", "c")}, list("abc"), "3"),
    ]
    result = score_folds("auto", DecoderConfig.of(load_preset("categories")), "stimulus", folds)
    assert {node: (one.n, one.balanced_accuracy.value) for node, one in result.nodes.items()} == {
        "all": (6, 1),
        "x": (4, 1),
    }
    assert [level.n for level in result.levels] == [6, 9]
    assert "2 of 3" in result.notes[0]


def test_a_class_that_a_fold_never_met_counts_as_wrong():
    fold = answers({"all": ("animal", "music")}, ["animal", "music", "body"], "1")
    result = score_folds(
        "auto", DecoderConfig.of(load_preset("categories")), "stimulus", [fold, replace(fold, units=np.full(3, "2"))]
    )
    assert result.overall.balanced_accuracy.value == pytest.approx(2 / 3)
    assert "nothing to learn body" in result.notes[0]
