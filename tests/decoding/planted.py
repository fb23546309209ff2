"""Small seeded epochs with a planted ERP or flicker, whose electrodes and latency are known."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from erpstudio.api import make_decoder
from erpstudio.decoding.base import Origin, Task
from erpstudio.paradigms.ssvep import flicker_frequency, flicker_phase
from erpstudio.protocol.tree import ClassTree

CH_NAMES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
TREE = ClassTree({"all": ("living", "tool"), "living": ("face", "animal")})
ODDBALL = ClassTree.flat(["nontarget", "target"])
TWELVE = [f"{hz}Hz_{turns:g}pi" for hz in (9, 10, 11) for turns in (0, 0.5, 1, 1.5)]


@dataclass(frozen=True)
class Planted:
    task: Task
    X: np.ndarray
    y: np.ndarray
    origin: Origin
    electrodes: tuple
    latency: float

    def take(self, rows):
        origin = self.origin
        origin = replace(
            origin, subjects=origin.subjects[rows], runs=origin.runs[rows], n_averaged=origin.n_averaged[rows]
        )
        return replace(self, X=self.X[rows], y=self.y[rows], origin=origin)

    def halves(self):
        """The earlier and the later rows; with an even number of participants, none is in both."""
        middle = len(self.y) // 2
        return self.take(slice(middle)), self.take(slice(middle, None))

    def randomised(self, seed=0):
        return replace(self, y=np.random.default_rng(seed).permutation(self.y))


def background(rng, n_epochs, n_channels, n_times):
    """Noise of about 1 µV that is smooth in time and partly shared by the channels."""
    own, shared = rng.normal(size=(n_epochs, n_channels, n_times)), rng.normal(size=(n_epochs, 1, n_times))
    return 0.6e-6 * lfilter([1], [1, -0.75], own + 0.5 * shared)


def _rows(rng, classes, n_each, n_subjects, averaged):
    y = np.concatenate([rng.permutation(classes) for _ in range(n_each)])
    subjects = np.array([f"{row * n_subjects // len(y):02}" for row in range(len(y))])
    return y, Origin(subjects, subjects, np.full(len(y), 40 if averaged else 1), averaged)


def planted_erps(
    tree=TREE,
    n_each=12,
    n_subjects=1,
    averaged=False,
    microvolts=4.0,
    electrodes=("Cz", "Pz"),
    latency=0.35,
    ch_names=CH_NAMES,
    sfreq=100.0,
    seed=0,
):
    """Epochs from -0.2 to 1 s. At `electrodes` each class has a wave at `latency`: the tree's last class a positive
    one, its first of three or more a negative one, and those between in even steps."""
    rng = np.random.default_rng(seed)
    y, origin = _rows(rng, tree.leaves, n_each, n_subjects, averaged)
    times = np.arange(round(-0.2 * sfreq), round(sfreq) + 1) / sfreq
    heights = dict(zip(tree.leaves, np.linspace(-(len(tree.leaves) > 2), 1, len(tree.leaves)), strict=True))
    wave = np.outer(np.isin(ch_names, electrodes), np.exp(-0.5 * ((times - latency) / 0.07) ** 2))
    X = background(rng, len(y), len(ch_names), len(times))
    X += microvolts * 1e-6 * np.array([heights[label] for label in y])[:, None, None] * wave
    paradigm = "oddball" if tree == ODDBALL else "categories"
    task = Task(paradigm=paradigm, tree=tree, ch_names=ch_names, sfreq=sfreq, tmin=times[0])
    return Planted(task, X.astype(np.float32), y, origin, electrodes, latency)


def planted_flicker(
    frequencies=(10.0, 12.0),
    n_each=12,
    n_subjects=1,
    rest=False,
    microvolts=1.0,
    electrodes=("PO7", "Oz"),
    seconds=2.0,
    latency=None,
    speed=1.0,
    locked=True,
    ch_names=CH_NAMES,
    sfreq=128.0,
    seed=0,
):
    """Epochs with a sine and its second harmonic at `electrodes`, throughout or in a burst around `latency`.
    The flicker really runs at `speed` times its nominal frequency."""
    rng = np.random.default_rng(seed)
    named = {f"{hz:g}Hz": hz for hz in frequencies}
    classes = [*named, *["rest"] * rest]
    y, origin = _rows(rng, classes, n_each, n_subjects, False)
    times = np.arange(round(seconds * sfreq) + 1) / sfreq
    angles = 2 * np.pi * speed * np.outer([named.get(label, 0) for label in y], times)
    angles += 0 if locked else rng.uniform(0, 2 * np.pi, (len(y), 1))
    waves = (np.sin(angles) + 0.4 * np.sin(2 * angles)) * (y != "rest")[:, None]
    if latency is not None:
        waves *= 2 * np.exp(-0.5 * ((times - latency) / 0.25) ** 2)
    X = background(rng, len(y), len(ch_names), len(times))
    X += microvolts * 1e-6 * np.isin(ch_names, electrodes)[:, None] * waves[:, None]
    task = Task(
        paradigm="ssvep", tree=ClassTree.flat(classes), ch_names=ch_names, sfreq=sfreq, tmin=0.0, frequencies=named
    )
    return Planted(task, X.astype(np.float32), y, origin, electrodes, latency)


def phase_coded(n_each, names=TWELVE, microvolts=0.7, delay=0.13, locked=True, sfreq=128.0, seed=0):
    """Blocks of 1 s epochs, one of each target, whose response follows the flicker after `delay`."""
    rng = np.random.default_rng(seed)
    y, times = np.tile(names, n_each), np.arange(round(sfreq)) / sfreq - delay
    angles = np.array([2 * np.pi * flicker_frequency(name) * times + flicker_phase(name) for name in y])
    if not locked:
        angles += rng.uniform(0, 2 * np.pi, (len(y), 1))
    waves = (np.sin(angles) + 0.4 * np.sin(2 * angles + 1)) * (times > 0)
    X = background(rng, len(y), len(CH_NAMES), len(times))
    X[:, 5:7] += microvolts * 1e-6 * waves[:, None]
    task = make_decoder("auto", "ssvep", names, ch_names=CH_NAMES, sfreq=sfreq, tmin=0.0).task
    return Planted(task, X, y, Origin.unknown(len(y)), CH_NAMES[5:7], delay)
