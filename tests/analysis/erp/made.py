"""Recordings for the ERP analysis: real EEG with added blinks, and a small BIDS study with responses."""

import csv

import mne
import numpy as np

from erpstudio.processing.channels.montage import directions

SFREQ = 100.0
CAP = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
N170, P3 = ("--channels", "PO8", "--window", 0.11, 0.15), ("--channels", "Pz", "--window", 0.3, 0.5)
PLAIN = ("--eyes", "none")


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def with_blinks(raw, eog=True):
    """Add a blink of 150 µV at the forehead, 250 to 450 ms after every third square. Without `eog`, drop the EOG."""
    raw = raw.copy() if eog else raw.copy().pick("eeg")
    forward = directions(raw.ch_names) @ [0, 0.98, -0.2]
    pattern = np.exp(-np.arccos(forward) / 0.6)
    pattern = np.where(np.isnan(pattern), 0, pattern / np.nanmax(pattern))
    for name, weight in {"EOG1": -0.8, "EOG2": 0.3}.items() if eog else ():
        pattern[raw.ch_names.index(name)] = weight
    onsets = raw.annotations.onset[raw.annotations.description == "square"][::3]
    peaks = onsets + np.random.default_rng(0).uniform(0.25, 0.45, len(onsets))
    wave = 150e-6 * np.exp(-0.5 * ((raw.times[:, None] - peaks) / 0.06) ** 2).sum(axis=1)
    return raw.apply_function(lambda data: data + np.outer(pattern, wave), picks="all", channel_wise=False)


def write_participant(root, code, n=40, seed=0, apart=1.2, faults=False, task="faces"):
    """Smooth noise over the scalp, and 8 µV more at Pz for `a` than `b`. Every fourth response is wrong."""
    rng = np.random.default_rng(seed)
    labels = [str(label) for _ in range(n // 2) for label in rng.permutation(["a", "b"])]
    onsets = 2 + apart * np.arange(n)
    times = np.arange(round((onsets[-1] + 3) * SFREQ)) / SFREQ
    mixing = np.exp(1.5 * (directions(CAP) @ directions(CAP).T - 1))
    data = 3e-6 * mixing @ rng.normal(size=(len(CAP), len(times))) + 0.3e-6 * rng.normal(size=(len(CAP), len(times)))
    for label, onset in zip(labels, onsets, strict=True):
        wave = np.exp(-0.5 * ((times - onset - 0.4) / 0.06) ** 2)
        data += np.outer(mixing[CAP.index("Pz")], wave) * (10e-6 if label == "a" else 2e-6)
    if faults:
        data[CAP.index("C3")] = 0
        data[CAP.index("P4")] = 60e-6 * rng.normal(size=len(times))
    folder = root / f"sub-{code}" / "eeg"
    folder.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text("{}")
    path = folder / f"sub-{code}_task-{task}_eeg.fif"
    mne.io.RawArray(data, mne.create_info(CAP, SFREQ, "eeg"), verbose="error").save(path, verbose="error")
    lines = ["onset\tduration\ttrial_type\tresponse_time\tresult\tside"]
    for index, (label, onset) in enumerate(zip(labels, onsets, strict=True)):
        result, time = "hit" if index % 4 else "false alarm", 0.4 + 0.1 * (label == "b") + 0.01 * (index % 5)
        lines.append(f"{onset:.2f}\t0\t{label}\t{time:.2f}\t{result}\t{'left' if index < n // 2 else 'right'}")
    (folder / f"sub-{code}_task-{task}_events.tsv").write_text("\n".join(lines) + "\n")
    return path


def epochs_by_mne(path, shift=False, **settings):
    """MNE's own epochs of such a file, with its events.tsv as metadata."""
    import pandas as pd

    table = pd.read_csv(path.with_name(path.name.replace("eeg.fif", "events.tsv")), sep="\t")
    samples = np.round((table.onset + (table.response_time if shift else 0)) * SFREQ).astype(int)
    raw = mne.io.read_raw(path, preload=True, verbose="error").filter(0.1, 30, verbose="error")
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    settings = {"tmin": -0.2, "tmax": 0.8} | settings
    return mne.Epochs(raw, events, metadata=table, preload=True, verbose="error", **settings)


def write_imagery(path, lingers):
    """Each class has a slow perception response. It ends with the stimulus, or `lingers` past the frame."""
    rng, sfreq, classes = np.random.default_rng(0), 64.0, ("music", "animal", "body", "object")
    labels = [str(label) for _ in range(24) for label in rng.permutation(classes)]
    onsets = 2 + 5.0 * np.arange(len(labels))
    data = 2e-6 * rng.normal(size=(4, round((onsets[-1] + 6) * sfreq)))
    wave = 10e-6 * np.hanning(round((3.0 if lingers else 1.3) * sfreq))
    for label, onset in zip(labels, onsets, strict=True):
        data[classes.index(label), round(onset * sfreq) :][: len(wave)] += wave
    raw = mne.io.RawArray(data, mne.create_info(["Fz", "Cz", "Pz", "Oz"], sfreq, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([*onsets, *onsets + 2], 0, [*labels, *(f"imagery/{one}" for one in labels)]))
    raw.save(path, verbose="error")
    return path


def amplitudes(epochs, channels=("Pz",), window=(0.3, 0.5)):
    return epochs.copy().crop(*window, verbose="error").get_data(list(channels), units="uV").mean(axis=(1, 2))
