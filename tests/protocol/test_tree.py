import pytest
from hypothesis import given
from hypothesis import strategies as st

from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.tree import ClassTree

TREE = load_preset("categories").class_tree


def test_the_published_tree():
    assert (len(TREE.nodes), len(TREE.leaves), TREE.n_levels) == (13, 14, 5)
    assert TREE.path("infant")[1:] == ("picture", "living", "human", "face", "infant")
    assert TREE.at_level("infant", 2) == "living"
    assert TREE.at_level("music", 5) == "music"


@given(st.sets(st.sampled_from(TREE.leaves), min_size=2))
def test_pruning_keeps_the_classes_and_their_grouping(classes):
    pruned = TREE.pruned(classes)
    assert set(pruned.leaves) == classes
    for node in pruned.nodes:
        assert set(pruned.leaves_under(node)) == set(TREE.leaves_under(node)) & classes


@pytest.mark.parametrize(
    ("branches", "complaint"),
    [
        ({"all": ["a"]}, "two or more"),
        ({"all": ["a", "b"], "b": ["a", "c"]}, "only once"),
        ({"all": ["a", "b"], "other": ["c", "d"]}, "exactly one"),
        ({"all": ["a", "b"], "x": ["y", "c"], "y": ["x", "d"]}, "loop"),
        ({f"n{i}": [f"n{i + 1}", f"leaf{i}"] for i in range(80)}, "levels deep"),
    ],
)
def test_what_is_not_a_tree_is_refused(branches, complaint):
    with pytest.raises(ValueError, match=complaint):
        ClassTree(branches)
