import numpy as np

from erpstudio.decoding.nodes import descend, node_targets, split_over_nodes
from tests.decoding.planted import TREE


def test_a_node_sees_only_the_rows_that_reach_it():
    found = {
        node: (*rows, *targets) for node, rows, targets in node_targets(TREE, np.array(["tool", "animal", "face"]))
    }
    assert found == {"all": (0, 1, 2, 1, 0, 0), "living": (1, 2, 1, 0)}


def test_descending_takes_the_likelier_branch_even_past_a_likelier_leaf():
    nodes = split_over_nodes(TREE, np.array([[0.25, 0.35, 0.4], [0.0, 0.0, 1.0]]))
    np.testing.assert_allclose(nodes["all"], [[0.6, 0.4], [0, 1]], atol=1e-12)
    np.testing.assert_allclose(nodes["living"], [[5 / 12, 7 / 12], [0.5, 0.5]])
    assert descend(TREE, nodes).tolist() == ["animal", "tool"]
