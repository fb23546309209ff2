"""A file past a limit is refused before its samples are loaded, which these tests make impossible."""

import edfio
import h5py
import mne
import numpy as np
import pytest

from erpstudio.storage.readers import parsed
from erpstudio.storage.readers.parsed import OverLimit
from erpstudio.storage.readers.registry import read_file
from erpstudio.storage.readers.text import recordings
from tests.storage.readers.writers import write_xdf, xdf_stream


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.set", "w", userblock_size=512) as file:
        file["EEG/nbchan"] = [[3000.0]]
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + path.read_bytes()[128:])
    with pytest.raises(OverLimit, match="3000 channels"):
        read_file(path)


def test_fif_epochs(tmp_path, monkeypatch):
    epochs = mne.EpochsArray(np.zeros((1, 2049, 2)), mne.create_info(2049, 250, "eeg"), verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    monkeypatch.setattr(mne, "what", None)
    monkeypatch.setattr(mne, "read_epochs", None)
    with pytest.raises(OverLimit, match="2049 channels"):
        read_file(tmp_path / "a-epo.fif")


@pytest.mark.parametrize(("name", "loader"), [("a.edf", "mne.io.read_raw_edf"), ("a.xdf", "pyxdf.load_xdf")])
def test_markers_are_counted_exactly_before_they_are_read(tmp_path, monkeypatch, name, loader):
    data, times = np.random.default_rng(0).normal(0, 10, 1000), np.arange(1, 31) / 10
    signal = edfio.EdfSignal(data, 250, label="Cz", physical_dimension="uV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(time, 0.05, "a") for time in times]).write(tmp_path / "a.edf")
    eeg = xdf_stream("amp", "EEG", 250, np.arange(1000) / 250, data[:, None])
    write_xdf(tmp_path / "a.xdf", [eeg, xdf_stream("stim", "Markers", 0, times, [["a"]] * 30)])
    monkeypatch.setattr(parsed, "MAX_EVENTS", 30)
    assert len(read_file(tmp_path / name).events) == 30
    monkeypatch.setattr(parsed, "MAX_EVENTS", 29)
    monkeypatch.setattr(loader, None)
    with pytest.raises(OverLimit, match="29 markers"):
        read_file(tmp_path / name)


@pytest.mark.parametrize(
    ("cycle", "n_markers"),
    [(["a", "a", " b", ""], 20_000), (['"a,b"', "0"], 20_000), ([3, 3, 0, 0, 0], 8_000), ([255] * 9 + [3], 4_000)],
    ids=["words", "quoted words", "codes", "a port that rests high"],
)
def test_a_tables_markers_are_counted_before_it_is_read(tmp_path, monkeypatch, cycle, n_markers):
    rows = (f"{row / 250},{row % 17}.5,{cycle[row % len(cycle)]}\n" for row in range(40_000))
    (path := tmp_path / "a.csv").write_text("# a title\ntime,Cz,marker\n" + "".join(rows))

    def limit(count):
        for module in (parsed, recordings):
            monkeypatch.setattr(module, "MAX_EVENTS", count)

    limit(n_markers)
    assert len(read_file(path).events) == n_markers
    limit(n_markers - 1)
    (tmp_path / "a_events.csv").write_text("onset,label\n1,a\n")
    assert len(read_file(path).events) == 1
    (tmp_path / "a_events.csv").unlink()
    monkeypatch.setattr(recordings, "_recording", None)
    with pytest.raises(OverLimit, match="markers"):
        read_file(path)
