"""The formats of amplifier makers and toolboxes, on made-up files."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from erpstudio.errors import UserError
from erpstudio.processing.signal import StoredEpochs
from erpstudio.storage.readers.inputs import find_inputs
from erpstudio.storage.readers.registry import ReadOptions, read_file
from tests.storage.made import marks, noise
from tests.storage.readers import lab_writers as write

NAMES = ["Fz", "Cz", "Pz", "Oz"]
UV = (noise(4, 1000).astype(float) * 1e6).round(1)
EPOCHS = np.array(np.split(UV, 4, axis=1))
EVENTS = [(100, 1), (500, 2)]
MARKS = [(sample, str(code)) for sample, code in EVENTS]


def codes(events=EVENTS, length=10):
    line = np.zeros(1000, dtype=int)
    for sample, code in events:
        line[sample : sample + length] = code
    return line


def assert_holds(contents, expected, atol=0.06):
    """Compare in µV, also in pieces that begin anywhere."""
    if isinstance(contents, StoredEpochs):
        return np.testing.assert_allclose(contents.data * 1e6, expected, atol=atol)
    for start, stop in [(0, expected.shape[1]), (3, 8), (247, 777), (expected.shape[1] - 1, expected.shape[1])]:
        np.testing.assert_allclose(
            contents.read(start, stop)[: len(expected)] * 1e6, expected[:, start:stop], atol=atol
        )
    return None


def as_text(rows, mark=".", top=""):
    return (top + "".join(" ".join(map(str, row)).replace(".", mark) + "\r\n" for row in rows)).encode()


STEPS = (UV * 10).round()
TEXT, BY_CHANNEL = {"DataFormat": "ASCII"}, {"DataOrientation": "VECTORIZED", "DataPoints": 1000}
ANALYZER = {
    "text": (as_text(UV.T, top="Fz Cz Pz Oz\r\n"), TEXT | {"SkipLines": 1}, 1),
    "text with commas and times": (
        as_text(np.vstack([np.arange(1000), UV]).T, ","),
        TEXT | {"DecimalSymbol": ",", "SkipColumns": 1},
        1,
    ),
    "text by channel": (
        as_text([["a name", *row] for row in UV], ","),
        TEXT | BY_CHANNEL | {"DecimalSymbol": ",", "SkipColumns": 1},
        1,
    ),
    "floats by channel": (UV.astype("<f4").tobytes(), BY_CHANNEL, 1),
    "16 bits": (STEPS.T.astype("<i2").tobytes(), {"BinaryFormat": "INT_16"}, 0.1),
    "big-endian": (
        STEPS.astype(">i2").tobytes(),
        BY_CHANNEL | {"BinaryFormat": "INT_16", "UseBigEndianOrder": "YES"},
        0.1,
    ),
    "other bytes around": (
        bytes(32) + UV.T.astype("<f4").tobytes() + bytes(48),
        {"DataOffset": 32, "TrailerSize": 48},
        1,
    ),
}


@pytest.mark.parametrize("layout", ANALYZER)
def test_analyzers_layouts(tmp_path, layout):
    content, settings, resolution = ANALYZER[layout]
    path = write.write_brainvision(tmp_path / "a.vhdr", NAMES, 250, content, settings, channel=f"{{}},,{resolution},µV")
    assert_holds(read_file(path), UV)
    assert [entry.path for entry in find_inputs([tmp_path])] == [path]


def test_the_v_amp_has_one_more_channel_than_it_says(tmp_path):
    content = np.vstack([UV, UV[:1] * 0]).T.astype("<f4").tobytes()
    path = write.write_brainvision(tmp_path / "a.ahdr", NAMES, 250, content, {}, [("Stimulus", "S  1", 100, 1)])
    recording = read_file(path.with_suffix(".amrk"))
    assert (recording.info.ch_names, marks(recording)) == (tuple(NAMES), [(100, "Stimulus/S  1")])
    assert_holds(recording, UV)


def test_analyzers_segments_and_averages(tmp_path):
    content, settings = UV.T.astype("<f4").tobytes(), {"SegmentationType": "MARKERBASED", "SegmentDataPoints": 250}
    found = [("Bad Interval", "", 700, 50)]
    for start, code in zip(range(0, 1000, 250), "1212", strict=True):
        found += [("New Segment", "", start, 1), ("Time 0", "", start + 50, 1), ("Response", "R  1", start + 50, 1)]
        found += [("Stimulus", f"S  {code}", start + 50, 1), ("Stimulus", "S  9", start + 200, 1)]
    stored = read_file(write.write_brainvision(tmp_path / "a.vhdr", NAMES, 250, content, settings, found))
    assert ([label[-1] for label in stored.labels], stored.tmin, stored.averaged) == (["1", "2", "2"], -0.2, False)
    assert_holds(stored, EPOCHS[[0, 1, 3]])
    settings |= {"Averaged": "YES", "AveragedSegments": 37}
    stored = read_file(
        write.write_brainvision(tmp_path / "S01_Rare.vhdr", NAMES, 250, content[:4000], settings, found[1:5])
    )
    assert (stored.labels, stored.tmin, stored.averaged, stored.n_averaged) == (("Rare",), -0.2, True, (37,))
    assert find_inputs([stored.path])[0].subject == "S01"
    with pytest.raises(UserError, match="spectra"):
        read_file(write.write_brainvision(tmp_path / "f.vhdr", NAMES, 250, content, {"DataType": "FREQUENCYDOMAIN"}))


def test_egis_simple_binary(tmp_path):
    recording = read_file(write.write_egi_raw(tmp_path / "a.raw", 250, UV, [(100, "DIN1"), (500, "stm+")]))
    assert (recording.info.ch_names, marks(recording)) == (("E1", "E2", "E3", "E4"), [(100, "DIN1"), (500, "stm+")])
    assert_holds(recording, UV)
    events = [(50, "stm+"), (300, "stm+"), (320, "resp"), (550, "stm+"), (800, "stm+")]
    stored = read_file(write.write_egi_raw(tmp_path / "b.raw", 250, UV, events, ["rare", "often", "often", "rare"]))
    assert (stored.labels, stored.tmin, stored.averaged) == (("rare", "often", "often", "rare"), -0.2, False)
    assert_holds(stored, EPOCHS)


def test_egis_pauses_segments_and_averages(tmp_path, capsys):
    blocks = np.array(np.split(noise(33, 750).astype(float) * 1e6, 3, axis=1))
    recording = read_file(write.write_mff(tmp_path / "a.mff", 250, blocks, pause=404_000))
    assert [(one.sample, one.label, one.n_samples) for one in recording.events] == [
        (250, "BAD_gap", 101),
        (601, "BAD_gap", 101),
    ]
    np.testing.assert_allclose(recording.read(702, 952) * 1e6, blocks[2], atol=1e-3)
    assert ([entry.path.name for entry in find_inputs([tmp_path])], capsys.readouterr().out) == (["a.mff"], "")

    def segment(second, status="good", **more):
        times = {"beginTime": 0, "evtBegin": 200_000, "evtEnd": 200_000, "endTime": 10**6}
        return {"status": status, **{key: time + second * 10**6 for key, time in times.items()}, **more}

    more = {"channelStatus": [{"signalBin": 1, "exclusion": "badChannels", "channels": [7]}]}
    categories = {"face": [segment(0, **more), segment(2, **more)], "car": [segment(1, "bad", **more)]}
    stored = read_file(write.write_mff(tmp_path / "b.mff", 250, blocks, categories=categories))
    assert (stored.labels, stored.tmin, stored.averaged) == (("face", "face"), -0.2, False)
    assert_holds(stored, blocks[[0, 2]])
    categories = {"face": [segment(0, name="Average", keys={"#seg": {"type": "long", "data": 31}}, **more)]}
    stored = read_file(write.write_mff(tmp_path / "c.mff", 250, blocks[:1], categories=categories))
    assert (stored.averaged, stored.n_averaged, stored.info.bads) == (True, (31,), ("E7",))


def test_curry(tmp_path):
    path = write.write_curry(tmp_path / "a.cdt", NAMES, 250, UV, [(100, 1), (101, 50000), (500, 2)])
    recording = read_file(tmp_path / "a.cdt.dpa")
    assert (marks(recording), [entry.path for entry in find_inputs([tmp_path])]) == (MARKS, [path])
    assert_holds(recording, UV)
    epochs = [(1, 5, 1), (1, 6, 0), (1, 6, 1), (1, 5, 1)]
    stored = read_file(write.write_curry(tmp_path / "b.cdt", NAMES, 250, UV, [], epochs, -200_000))
    assert (stored.labels, stored.tmin, stored.averaged) == (("5", "6", "5"), pytest.approx(-0.2), False)
    assert_holds(stored, EPOCHS[[0, 2, 3]])


def test_neuroelectrics(tmp_path):
    recording = read_file(write.write_nedf(tmp_path / "a.nedf", NAMES, 500, UV[:, :998], EVENTS))
    assert marks(recording) == MARKS
    assert_holds(recording, UV[:, :998])
    table = np.vstack([UV * 1000, np.zeros((3, 1000)), codes(length=1), 1.6e12 + 2 * np.arange(1000)])
    np.savetxt(tmp_path / "b.easy", table.T, "%.0f", "\t")
    montage = "".join(f"\tChannel {number}: {name}\n" for number, name in enumerate(NAMES, 1))
    (tmp_path / "b.info").write_text(f"Number of EEG channels: 4\nEEG sampling rate: 500 Samples/second\n{montage}")
    recording = read_file(tmp_path / "b.easy")
    assert (recording.info.eeg_names, recording.info.sfreq, marks(recording)) == (tuple(NAMES), 500, MARKS)
    assert_holds(recording, UV)


def test_nihon_kohden(tmp_path):
    path = write.write_nihon(
        tmp_path / "A.EEG", [16, 17, 18, 26], 250, np.split(UV, 2, axis=1), [(0, "REC START"), (1, "tone")]
    )
    recording = read_file(path)
    assert (recording.info.eeg_names, marks(recording)) == (("FZ", "CZ", "PZ"), [(250, "tone"), (500, "BAD_gap")])
    assert_holds(read_file(path, ReadOptions(types={"X1": "eeg"})), UV)


def test_bci2000_gives_microvolts_and_codes(tmp_path):
    path = write.write_bci2000(tmp_path / "a.dat", NAMES, 250, UV, {"Running": np.ones(1000), "StimulusCode": codes()})
    recording = read_file(path)
    assert (recording.info.ch_names, recording.info.sfreq, marks(recording)) == (tuple(NAMES), 250, MARKS)
    assert_holds(recording, UV)
    theirs = mne.io.read_raw_bci2k(path, preload=True, verbose="error").get_data()
    assert_holds(recording, (theirs[:4] - 7) / 10)
    np.testing.assert_array_equal(theirs[4], codes())


@pytest.mark.parametrize("version", [1, 3])
def test_bci2000s_speller(tmp_path, version):
    """Two rows and three columns. The codes count the rows first; in version 1, the columns."""
    symbols = ["A", "B", "C", "D", "%20", "%%"]
    if version == 1:
        targets = "TargetDefinitionMatrix= 6 3 " + " ".join(f"{n} {one} {one}" for n, one in enumerate(symbols, 1))
        sizes, order = ["App int NumMatrixRows= 2 6 0 6", "App int NumMatrixColumns= 3 6 0 6"], [4, 5, 1, 2, 3]
    else:
        targets = "TargetDefinitions= 6 {Display Enter Icon%20File} A a % B b % C c % BS <BS> % Sp %20 % % % %"
        sizes, order = (
            ["App intlist NumMatrixRows= 1 2 6 1 %", "App intlist NumMatrixColumns= 1 3 6 1 %"],
            [1, 2, 3, 4, 5],
        )
    flashes = [(start + 30 * place, code) for start in (100, 400, 700) for place, code in enumerate(order)]
    states = {"StimulusCode": codes(flashes), "StimulusType": codes([(100, 1), (220, 1), (430, 1), (490, 1)])}
    states["PhaseInSequence"] = codes([(100, 2), (400, 2), (700, 2)], 150)
    parameters = [*sizes, f"App matrix {targets} // targets"]
    recording = read_file(write.write_bci2000(tmp_path / "a.dat", NAMES, 250, UV, states, parameters))
    groups = ["row/1", "row/2", "col/1", "col/2", "col/3"]
    grid, *labels = [label for _, label in marks(recording)]
    assert labels == ["cue/C", *groups, "cue/_", *groups, "free", *groups] and marks(recording)[2] == (100, "row/1")
    assert grid == ("session/grid/A B C/D _ %25" if version == 1 else "session/grid/A B C/⌫ _ _6")


@pytest.mark.parametrize("n_channels", [1, 4])
def test_erplab(tmp_path, n_channels):
    rare = EPOCHS[0, :n_channels]
    for bins in ({"Rare ": (30, rare)}, {"None": (0, rare * 0), "Rare ": (30, rare)}):
        stored = read_file(write.write_erplab(tmp_path / "S7_ERPs.erp", NAMES[:n_channels], 250, -0.2, bins))
        assert (stored.labels, stored.n_averaged, stored.tmin, len(stored.warnings)) == (
            ("Rare",),
            (30,),
            -0.2,
            len(bins) - 1,
        )
        assert_holds(stored, rare[None])
    assert find_inputs([tmp_path])[0].subject == "S7"
    with pytest.raises(UserError, match="TFFT"):
        read_file(write.write_erplab(tmp_path / "b.erp", NAMES, 250, 0, {"a": (1, UV)}, "TFFT"))


@pytest.mark.parametrize("name", ["a.avr", "a.mul", "A.AVR"])
def test_besa(tmp_path, name):
    stored = read_file(write.write_besa(tmp_path / name, NAMES, 250, -0.2, EPOCHS[0]))
    assert (stored.labels, stored.tmin, stored.info.eeg_names) == (("rare tone",), -0.2, tuple(NAMES))
    assert_holds(stored, EPOCHS[:1])


def test_fieldtrip(tmp_path):
    stored = read_file(
        write.write_fieldtrip(tmp_path / "a.mat", NAMES, 250, -0.2, {"face": EPOCHS[0], "car": EPOCHS[1]})
    )
    assert (stored.labels, stored.n_averaged, stored.tmin, stored.warnings) == (("face", "car"), (40, 40), -0.2, ())
    assert_holds(stored, EPOCHS[:2])
    times, common = np.arange(-50, 200) / 250, {"label": write.cells(NAMES), "fsample": 250}
    for trials, own_times, expected in [
        (write.cells(EPOCHS), write.cells([times] * 4), EPOCHS),
        (EPOCHS, times, EPOCHS),
        (write.cells([*EPOCHS[:3], EPOCHS[3, :, 10:]]), write.cells([times] * 3 + [times[10:]]), EPOCHS[..., 10:]),
    ]:
        info = [[1, 0.4], [2, 0.5], [1, 0.6], [2, 0.7]]
        savemat(tmp_path / "b.mat", {"data": {**common, "trial": trials, "time": own_times, "trialinfo": info}})
        stored = read_file(tmp_path / "b.mat")
        assert (stored.labels, stored.averaged, stored.tmin) == (("1", "2", "1", "2"), False, times[-expected.shape[2]])
        assert_holds(stored, expected)
    events = np.array(
        [("trigger", at + 11, code) for at, code in EVENTS], [(key, object) for key in ("type", "sample", "value")]
    )
    whole = {
        **common,
        "trial": write.cells([UV]),
        "time": write.cells([np.arange(1000) / 250]),
        "sampleinfo": [11, 1010],
    }
    savemat(tmp_path / "c.mat", {"data": whole, "event": events})
    assert marks(read_file(tmp_path / "c.mat")) == MARKS
    assert_holds(read_file(tmp_path / "c.mat"), UV)


def test_a_format_that_is_not_read_is_named(tmp_path):
    unread = {"b.avg": "Neuroscan's averages", "c.eeg": "Neuroscan's epochs", "d.TRC": "Micromed", "e.zip": "archive"}
    for name in [*unread, "f.dat", "notes.pdf"]:
        (tmp_path / name).write_bytes(b"Version 3.0" + bytes(99))
    savemat(tmp_path / "g.mat", {"y": UV})
    unread |= {"f.dat": "does not read", "g.mat": "without a FieldTrip"}
    with pytest.raises(UserError, match=r"holds no EEG.*Micromed"):
        find_inputs([tmp_path])
    write.write_besa(tmp_path / "a.avr", NAMES, 250, -0.2, EPOCHS[0])
    warnings = []
    assert [entry.path.name for entry in find_inputs([tmp_path], warnings)] == ["a.avr"]
    for (name, kind), warning in zip(unread.items(), warnings, strict=True):
        assert (name in warning, kind in warning) == (True, True)
        with pytest.raises(UserError, match=kind):
            read_file(tmp_path / name)


@pytest.mark.parametrize("name", ["a.raw", "a.cdt", "a.nedf", "a.EEG", "a.dat", "a.erp", "a.mat", "a.avr"])
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, name):
    path = write.write_each(tmp_path, NAMES, UV, EVENTS, only=name)[0]
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for attempt in range(12):
        content = bytearray(whole[: None if attempt % 2 else int(len(whole) ** rng.random())])
        for place in rng.integers(min(len(content), 400), size=3 * (attempt % 2)):
            content[place] = rng.integers(256)
        path.write_bytes(content)
        try:
            contents = read_file(path)
            assert isinstance(contents, StoredEpochs) or len(contents.read(0, 5)) == len(contents.info.ch_names)
        except UserError as error:
            assert (name in str(error), "\n" in str(error)) == (True, False)


def test_curry_7_has_other_endings(tmp_path):
    write.write_curry(tmp_path / "a.cdt", NAMES, 250, UV, EVENTS).rename(tmp_path / "a.dat")
    (tmp_path / "a.cdt.cef").rename(tmp_path / "a.cef")
    (tmp_path / "a.rs3").write_bytes((tmp_path / "a.cdt.dpa").rename(tmp_path / "a.dap").read_bytes())
    warnings = []
    assert ([entry.path.name for entry in find_inputs([tmp_path], warnings)], warnings) == (["a.dap"], [])
    assert marks(read_file(tmp_path / "a.dat")) == MARKS
    assert_holds(read_file(tmp_path / "a.dat"), UV)
