"""`auto`'s time to retrain 13 nodes, beside pyRiemann's, and to classify one trial. Simulated EEG, one thread."""

import argparse
import json
import time
from collections.abc import Callable

import numpy as np
from common.reference_pipelines import xdawn_tangent
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from erpstudio.decoding.auto import auto_decoder
from erpstudio.decoding.base import Task
from erpstudio.decoding.nodes import node_targets
from erpstudio.processing.signal import Array
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.tree import ClassTree

SFREQ = 512.0


def simulate(paradigm: str, tree: ClassTree, n_each: int, n_channels: int, seconds: float) -> tuple:
    """Return a task, epochs of coloured noise with a weak response for each class, and their labels."""
    rng, times = np.random.default_rng(0), np.arange(round(seconds * SFREQ) + 1) / SFREQ
    frequencies = {leaf: float(leaf[:-2]) for leaf in tree.leaves if paradigm == "ssvep"}
    waves = {
        leaf: np.sin(2 * np.pi * frequencies[leaf] * times)
        if frequencies
        else np.exp(-0.5 * ((times - rng.uniform(0.1, 0.6)) / 0.05) ** 2)
        for leaf in tree.leaves
    }
    y, pattern = np.tile(tree.leaves, n_each), rng.normal(size=(n_channels, 1))
    X = np.empty((len(y), n_channels, len(times)), np.float32)
    for row, label in enumerate(y):
        X[row] = 1e-6 * (lfilter([1], [1, -0.95], rng.normal(size=X.shape[1:])) + 0.5 * pattern * waves[label])
    ch_names = tuple(f"E{number}" for number in range(n_channels))
    return Task(paradigm=paradigm, tree=tree, ch_names=ch_names, sfreq=SFREQ, tmin=0, frequencies=frequencies), X, y


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the mean CPU time of some work."""
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def prediction_ms(task: Task, X: Array, y: Array) -> float:
    """Return the time to classify one epoch."""
    decoder = auto_decoder(task).fit(X, y)
    decoder.predict_proba(X[:1])
    return 1000 * cpu_seconds(lambda: decoder.predict_proba(X[:1]), 50)


def main() -> None:
    """Time both."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    options = parser.parse_args()
    threadpool_limits(1)
    tree = load_preset("categories").class_tree
    task, X, y = simulate("categories", tree, 40, 122, 1.5)
    own = cpu_seconds(lambda: auto_decoder(task).fit(X, y))
    nodes = list(node_targets(tree, y))
    peer = cpu_seconds(lambda: [xdawn_tangent().fit(X[rows] * 1e6, children) for _, rows, children in nodes])
    pair, grid = (ClassTree.flat(f"{hz:g}Hz" for hz in some) for some in ((10, 12), np.arange(40) * 0.2 + 8))
    figures = {
        "retrain_auto_s": own,
        "retrain_pyriemann_s": peer,
        "retrain_ratio": own / peer,
        "predict_14_categories_ms": prediction_ms(*simulate("categories", tree, 5, 128, 1.5)),
        "predict_2_flickers_ms": prediction_ms(*simulate("ssvep", pair, 6, 128, 2.0)),
        "predict_40_flickers_ms": prediction_ms(*simulate("ssvep", grid, 2, 128, 2.0)),
    }
    if options.json:
        print(json.dumps(figures))
        return
    print(f"Retraining {len(nodes)} nodes on {len(y)} trials of {X.shape[1]} electrodes; the target ratio is 0.5.")
    print("Predicting one trial of 128 electrodes at 512 Hz. All are CPU times.")
    for name, value in figures.items():
        print(f"{name:26}{value:8.2f}")


if __name__ == "__main__":
    main()
