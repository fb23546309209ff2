"""Small files with a planted effect, whose electrodes and latency are known."""

import mne
import numpy as np

from erpstudio.analysis.dataset.dataset import Request
from erpstudio.analysis.dataset.loading import open_files
from erpstudio.analysis.erp.averaging.conditions import Conditions
from erpstudio.analysis.erp.cleaning.settings import UNCORRECTED
from erpstudio.analysis.erp.grand_averages import averages_of
from erpstudio.protocol.loading import load_preset

CH_NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
PLANTED = ("PO7", "PO8")
LATENCY = 0.35
SFREQ = 64.0
FOUR = ("animal", "body", "music", "spoken word")


def response(index, times):
    """The first class has none; the others differ in sign and side."""
    weights = [(0, 0), (1, 1), (1, -1), (-1, 1)][index % 4]
    pattern = np.array([dict(zip(PLANTED, weights, strict=True)).get(name, 0) for name in CH_NAMES])
    return np.outer(pattern, np.exp(-0.5 * ((times - LATENCY) / 0.05) ** 2))


def write_run(path, classes=("nontarget", "target"), n_each=20, seed=0, microvolts=8.0, apart=1.0, spikes=0, runs=1):
    """A class named by a frequency flickers. The last `spikes` trials hold an artefact."""
    rng = np.random.default_rng(seed)
    labels = [str(label) for _ in range(n_each) for label in rng.permutation(classes)]
    onsets = 2 + apart * np.arange(len(labels))
    data = 2e-6 * rng.normal(size=(len(CH_NAMES), round((onsets[-1] + 4) * SFREQ)))
    times = np.arange(round(max(apart, 1) * SFREQ)) / SFREQ
    for label, start in zip(labels, np.round(onsets * SFREQ).astype(int), strict=True):
        wave = response(classes.index(label), times)
        if label.endswith("Hz"):
            wave = np.outer(np.isin(CH_NAMES, PLANTED), np.sin(2 * np.pi * float(label[:-2]) * times + rng.random()))
        data[:, start : start + len(times)] += 1e-6 * microvolts * wave
    for onset in onsets[len(onsets) - spikes :]:
        data[0, round((onset + 0.4) * SFREQ) :][:3] += 400e-6
    starts = onsets[:: -(-len(onsets) // runs)] - 0.1 if runs > 1 else []
    raw = mne.io.RawArray(data, mne.create_info(CH_NAMES, SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([*onsets, *starts], 0, [*labels, *["run/start"] * len(starts)]))
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, verbose="error")
    return path


def write_averages(folder, n=8, classes=FOUR, microvolts=8.0, seed=0):
    """One file of averages for each participant."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, times = np.random.default_rng(seed), np.arange(-6, 97) / SFREQ
    info = mne.create_info(CH_NAMES, SFREQ, "eeg")
    for number in range(1, n + 1):
        waves = [microvolts * response(i, times) + rng.normal(size=(8, len(times))) for i in range(len(classes))]
        evokeds = [
            mne.EvokedArray(1e-6 * wave, info, times[0], comment=name, nave=40, verbose="error")
            for wave, name in zip(waves, classes, strict=True)
        ]
        mne.write_evokeds(folder / f"sub-{number:02}_ave.fif", evokeds, verbose="error")
    return folder


def request(path, paradigm="oddball", **settings):
    return Request([path], load_preset(paradigm), **settings)


def grand_averages(request):
    return averages_of(open_files(request), UNCORRECTED, Conditions())
