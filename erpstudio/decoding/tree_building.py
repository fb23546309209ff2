"""A tree for classes that no protocol describes."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from erpstudio.processing.signal import Array
from erpstudio.protocol.tree import ClassTree

_MAX_CLASSES = 48
"""A judgement: past this a clustered tree could be too deep, and one node serves."""
_MAX_NAMED_CLASSES = 3
"""A judgement: a node over more classes is numbered, as their names would make too long a label."""


def build_tree(X: Array, y: Array) -> ClassTree:
    """Join the classes whose mean responses are most alike first (Ward's method), in units of each channel's spread."""
    classes = [str(name) for name in np.unique(y)]
    if not 2 < len(classes) <= _MAX_CLASSES:
        return ClassTree.flat(classes)
    spread = X.std(axis=(0, 2), dtype=float)[:, None]
    means = np.array([(X[y == name].mean(axis=0) / np.where(spread > 0, spread, 1)).ravel() for name in classes])
    names, sizes = list(classes), [1] * len(classes)
    branches: dict[str, tuple[str, ...]] = {}
    for left, right in linkage(means, "ward")[:, :2].astype(int):
        sizes.append(sizes[left] + sizes[right])
        name = f"{names[left]} + {names[right]}" if sizes[-1] <= _MAX_NAMED_CLASSES else f"group {len(branches) + 1}"
        name = "all" if sizes[-1] == len(classes) else name
        while name in names:
            name += "'"
        names.append(name)
        branches[name] = (names[left], names[right])
    return ClassTree(dict(reversed(branches.items())))
