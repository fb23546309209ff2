"""Where and when each node's classes differ."""

import numpy as np

from erpstudio.decoding.batches import batches
from erpstudio.decoding.erp.templates import Branches
from erpstudio.processing.signal import Array

_RAW_POWER_SHARE = 0.01  # a judgement: enough to break ties, and too little to outweigh a real difference


def activation_patterns(X: Array, codes: Array, branches: Branches) -> tuple[Array, Array]:
    """Return the size of each node's pattern by channel, (n_nodes, n_channels), and by time; 0 for an unseen node.

    A linear discriminant's activation pattern is the difference between its classes' means (Haufe et al. 2014).
    Unlike its weights, that is small at an electrode which only helps to cancel noise. What noise alone would
    add is taken off, and each axis is summed where the other is strong.
    """
    by_channel, by_time = np.zeros((len(branches.nodes), X.shape[1])), np.zeros((len(branches.nodes), X.shape[2]))
    members = np.eye(branches.member.shape[1], dtype=X.dtype)[codes].T
    flat = X.reshape(len(X), -1)
    sums = branches.member @ (members @ flat).astype(float)
    squares = branches.member @ sum(
        (members[:, rows] @ np.square(flat[rows])).astype(float) for rows in batches(len(X))
    )
    counts = branches.member @ members.sum(axis=1, dtype=float)
    for index, node in enumerate(branches.nodes):
        known = np.flatnonzero(counts[node]) + node.start
        if len(known) < 2:
            continue
        means = sums[known] / counts[known, None]
        within = (squares[known] - sums[known] * means).sum(axis=0) / max(counts[known].sum() - len(known), 1)
        power = means.var(axis=0, ddof=1).reshape(X.shape[1:])
        excess = power - within.reshape(X.shape[1:]) * np.mean(1 / counts[known])
        by_channel[index], by_time[index] = _marginal(excess, power), _marginal(excess.T, power.T)
    return by_channel, by_time


def _marginal(excess: Array, power: Array) -> Array:
    """Sum over columns, weighted by their excess. A trace of the raw power orders the rows that show none."""
    weights = np.maximum(excess.mean(axis=0), 0)
    return np.sqrt(np.maximum(excess @ weights / (weights.sum() or 1.0), 0) + _RAW_POWER_SHARE * power.mean(axis=1))
