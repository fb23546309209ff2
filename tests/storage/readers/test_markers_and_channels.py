"""What all formats share: pauses, markers from several sources, channels that are no EEG, units and limits."""

import edfio
import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from erpstudio.errors import UserError
from erpstudio.processing.quality import channel_type, unit_scale
from erpstudio.processing.triggers import TriggerDecoder
from erpstudio.storage.bids.importing import import_files
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.readers import parsed
from erpstudio.storage.readers.binary.cnt import _ant_stops
from erpstudio.storage.readers.registry import ReadOptions, read_file
from erpstudio.storage.readers.text import recordings
from tests.storage.made import marks, microvolts, noise
from tests.storage.readers.binary.test_binary_files import DATA, EVENTS, MARKS, NAMES, edf_of, quiet, raw_of  # noqa: F401
from tests.storage.readers.lab_writers import write_brainvision
from tests.storage.readers.writers import write_gdf, write_neuroscan, write_table, write_xdf, xdf_channels, xdf_stream

UV, STAMPS = DATA * 1e6, 100 + np.arange(1000) / 250
GAP = [(500, "BAD_gap")]


@pytest.mark.parametrize(
    "word",
    [
        "New Segment",
        "New Segment/",
        "Comment/Buffer Overflow",
        "boundary",
        "-99",
        "DC Correction",
        "Amplifier disconnected",
        "epoc",
        "EDGE boundary",
    ],
)
def test_every_name_for_a_pause(tmp_path, word):
    notes = [edfio.EdfAnnotation(time, 1.5, word) for time in (0, 2, 2)]
    recording = read_file(edf_of(tmp_path / "a.edf", annotations=notes))
    assert [(one.sample, one.label, one.n_samples) for one in recording.events] == [(500, "BAD_gap", 0)]


def test_pauses_that_only_one_format_has(tmp_path):
    assert marks(read_file(write_gdf(tmp_path / "a.gdf", NAMES, 250, UV, [(500, 0x7FFE)]))) == GAP
    assert marks(read_file(write_neuroscan(tmp_path / "a.cnt", NAMES, 250, UV, [(500, 0)]))) == GAP
    (tmp_path / "a.seg").write_bytes(b"NumberSegments=\t3\r\n43444.51 0.25 300\r\n43444.52 0.5 200\r\n")
    assert _ant_stops(tmp_path / "a.cnt", 1000) == [800, 500]


def test_a_pause_outlasts_a_file_of_events(tmp_path):
    status = np.zeros(1000)
    status[:250], status[500:750] = 1 << 16, 1 << 16
    limits = {"physical_range": (-(2**23), 2**23 - 1), "digital_range": (-(2**23), 2**23 - 1)}
    notes = [edfio.EdfAnnotation(3, None, "boundary")]
    path = edf_of(tmp_path / "a.bdf", [edfio.BdfSignal(status, 250, label="Status", **limits)], notes, bdf=True)
    write_table(
        tmp_path / "a_events.tsv", ["onset", "trial_type", "value"], [[1, "tone", 3], [3.5, "boundary", "n/a"]], "\t"
    )
    pauses = [*GAP, (750, "BAD_gap"), (875, "BAD_gap")]
    assert marks(read_file(path)) == [(250, "tone"), *pauses]
    assert marks(read_file(path, events={"3": "target"})) == [(250, "3"), *pauses]


def test_codes_in_two_streams_and_a_channel_count_once(tmp_path):
    line = np.zeros(1000)
    line[103:108], line[503:508] = 1, 2
    streams = [xdf_stream("amp", "EEG", 250, STAMPS, np.vstack([UV[:2], line]).T, xdf_channels(["Fz", "Cz", "TRG"]))]
    streams.append(xdf_stream("words", "Markers", 0, STAMPS[[100, 500, 502]], [["S  1"], ["S  2"], ["S  2"]]))
    streams.append(xdf_stream("numbers", "Markers", 0, STAMPS[[101, 106, 700]], [[1], [0], [7]]))
    recording = read_file(write_xdf(tmp_path / "a.xdf", streams))
    assert marks(recording) == [(100, "S  1"), (500, "S  2"), (502, "S  2"), (700, "7")]
    assert "two sources, 4 ms apart" in recording.warnings[0]


def test_an_xdf_stream_is_read_by_its_connectors_profile(tmp_path):
    channels = "<channel><label>Cz</label><unit>microvolts</unit><scaling_factor>0.1</scaling_factor></channel>"
    channels += "<channel><label>triggerStream</label></channel>"
    changes = np.full(1000, -1.0)
    changes[[300, 305]] = 4, 0
    stream = xdf_stream("BrainAmpSeries", "EEG", 250, STAMPS, np.column_stack([UV[0] * 10, changes]), channels)
    recording = read_file(write_xdf(tmp_path / "a.xdf", [stream]))
    assert marks(recording) == [(300, "4")]
    np.testing.assert_allclose(microvolts(recording), UV[:1], atol=1e-3)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        pytest.param([(255, 300), (127, 1), (3, 5), (255, 694)], [(300, "3")], id="a port that rests high and settles"),
        pytest.param([(1, 300), (2, 300), (1, 400)], [(0, "1"), (300, "2"), (600, "1")], id="conditions"),
        pytest.param(
            [("", 300), (1, 1), (3, 1), ("", 698)], [(300, "1"), (301, "3")], id="markers on neighbouring rows"
        ),
        pytest.param([(0, 300), ("face", 9), (0, 691)], [(300, "face")], id="words"),
    ],
)
def test_a_column_of_markers_is_read_as_a_trigger_channel(tmp_path, runs, expected):
    column = [value for value, count in runs for _ in range(count)]
    path = write_table(tmp_path / "a.csv", ["time", "Cz", "Trigger"], zip(STAMPS, UV[0], column, strict=True))
    assert marks(read_file(path)) == expected


@pytest.mark.parametrize(
    ("runs", "of_a_channel", "only_in_a_table"),
    [
        pytest.param([(1, 5), (0, 495), (1, 5), (0, 495)], [(0, "1"), (500, "1")], [], id="a pulse"),
        pytest.param([(7, 300), (0, 200), (1, 5), (0, 495)], [(500, "1")], [], id="a code left on the port"),
        pytest.param([(1, 300), (2, 300), (1, 400)], [(300, "2"), (600, "1")], [(0, "1")], id="a condition"),
    ],
)
def test_a_code_at_the_first_sample_live_from_fif_and_in_a_table(tmp_path, runs, of_a_channel, only_in_a_table):
    line = np.repeat(*zip(*runs, strict=True))
    info = mne.create_info(["Cz", "STI"], 250, ["eeg", "stim"])
    mne.io.RawArray([DATA[0], line], info).save(tmp_path / "a_raw.fif")
    table = write_table(tmp_path / "b.csv", ["time", "Cz", "Trigger"], zip(STAMPS, UV[0], line, strict=True))
    assert TriggerDecoder(line[:250], 250).find(line) == marks(read_file(tmp_path / "a_raw.fif")) == of_a_channel
    assert marks(read_file(table)) == only_in_a_table + of_a_channel


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("emg", ["EMG1", "lEMG", "EMGchin", "Chin1", "Zygomaticus", "corrugator", "FDI"]),
        ("eog", ["biVEOG", "LO1", "IO2", "LOC", "RHE", "EOGleft", "left eye", "rVEOG", "LHEOG", "LEYE"]),
        ("stim", ["DIN1", "DTRIG", "StimulusCode", "TRG", "LPT"]),
        ("misc", ["BIP1", "Bipolar 2", "EXT", "DC01", "Photic", "SpO2", "x_dir", "Ana1", "Stimtrak", "DRL"]),
        ("eeg", ["Iz", "O1", "LE1", "LC3", "E12", "EXG Channel 0", "Left ear", "M1", "Ch1", "POO1"]),
    ],
)
def test_leads_are_typed_by_their_names(kind, names):
    assert {name: channel_type(name) for name in names} == dict.fromkeys(names, kind)


def test_openbcis_inputs_keep_their_numbers_when_their_columns_are_moved(tmp_path):
    rows = [f"{row},{row % 7 + 10}.5,{row % 5}.5" for row in range(200)]
    (tmp_path / "a.txt").write_text("\n".join(["Sample Index,EXG Channel 1,EXG Channel 0", *rows, ""]))
    recording = read_file(tmp_path / "a.txt", ReadOptions(rate=250, unit="uV"))
    assert recording.info.ch_names == ("Ch1", "Ch2")
    np.testing.assert_allclose(recording.read(0, 1)[:, 0], [0.5e-6, 10.5e-6], rtol=1e-6)


@pytest.mark.parametrize(
    ("names", "eeg", "said"),
    [
        (["Fz", "Cz", "EXG1", "EX2"], ["Fz", "Cz"], "EXG1, EX2"),
        (["ExG 1", "ExG 2", "ExG 9", "ExG 10"], ["ExG 1", "ExG 2", "ExG 9", "ExG 10"], ""),
        (["Fp1-F7", "F7-T3", "T3-T5", "ECG"], ["Fp1-F7", "F7-T3", "T3-T5"], "bipolar"),
        (["C3-A2", "C4-A1", "O1-A2", "O2-A1"], ["C3-A2", "C4-A1", "O1-A2", "O2-A1"], ""),
    ],
)
def test_external_and_bipolar_leads(tmp_path, names, eeg, said):
    recording = read_file(write_brainvision(tmp_path / "a.vhdr", names, 250, UV[:4].T.astype("<f4").tobytes(), {}))
    assert (list(recording.info.eeg_names), [said in text for text in recording.warnings]) == (eeg, [True] * bool(said))


def test_a_cap_names_biosemis_sockets(tmp_path):
    names = [f"A{number}" for number in range(1, 17)]
    path = write_brainvision(tmp_path / "a.vhdr", names, 250, (noise(16, 500).T * 1e6).astype("<f4").tobytes(), {})
    assert "sockets" in read_file(path).warnings[0]
    recording = read_file(path, ReadOptions(cap="biosemi16", rename={"A2": "AF8"}))
    assert (recording.info.eeg_names[:3], recording.warnings) == (("Fp1", "AF8", "F4"), ())


def test_the_spellings_of_a_microvolt():
    misread = ["µV".encode().decode("latin-1"), "μV".encode().decode("latin-1"), "\ufffdV", "?V", "\x83\xcaV"]
    spellings = ["uV", "UV", "μV", "muV", "microV", "micro-volts", "Mikrovolt", "[uV]", "uVolt", "мкВ", *misread]
    assert {word: unit_scale(word) for word in spellings} == dict.fromkeys(spellings, 1e-6)
    assert [unit_scale(word) for word in ("mV", "V", "nV", "-6", "µS", "a.u.", "")] == [
        1e-3,
        1,
        1e-9,
        1e-6,
        None,
        None,
        None,
    ]


@pytest.mark.parametrize("ending", ["edf", "vhdr", "xdf"])
def test_each_channel_has_its_own_unit_whatever_its_type(tmp_path, ending):
    units, names, path = ["uV", "uv", "mV", "nV", "microV"], ["Fz", "Cz", "Pz", "BIP1", "EMG"], tmp_path / f"a.{ending}"
    numbers = UV[:5] * np.array([[1], [1], [1e-3], [1e3], [1]])
    if ending == "edf":
        rows = zip(numbers, names, units, strict=True)
        edfio.Edf([edfio.EdfSignal(row, 250, label=name, physical_dimension=unit) for row, name, unit in rows]).write(
            path
        )
    elif ending == "vhdr":
        write_brainvision(
            path, names, 250, numbers.T.astype("<f4").tobytes(), {}, channel=[f"{{}},,1,{unit}" for unit in units]
        )
    else:
        channels = "".join(xdf_channels([name], unit) for name, unit in zip(names, units, strict=True))
        write_xdf(path, [xdf_stream("amp", "EEG", 250, STAMPS, numbers.T, channels)])
    np.testing.assert_allclose(read_file(path, ReadOptions(types={"BIP1": "eeg"})).read(0, 1000), DATA[:5], atol=1e-8)


@pytest.mark.parametrize("in_volts", [False, True])
def test_a_lead_that_was_imported_as_no_eeg_keeps_its_scale_when_renamed(tmp_path, in_volts):
    source = write_brainvision(tmp_path / "a.vhdr", ["Fz", "EXG1"], 250, UV[:2].T.astype("<f4").tobytes(), {})
    if in_volts:
        source = tmp_path / "a_raw.fif"
        mne.io.RawArray(DATA[:2], mne.create_info(["Fz", "EXG1"], 250, "eeg")).save(source)
    (run,) = import_files(tmp_path / "study", [source], Participant(code="01"), "t").files
    np.testing.assert_allclose(microvolts(read_file(run, ReadOptions(rename={"EXG1": "M1"}))), UV[:2], atol=1e-3)


@pytest.mark.parametrize("bdf", [False, True])
def test_a_status_line_that_rests_at_minus_one_has_no_pauses(tmp_path, bdf):
    status, most = np.full(1000, -1.0), 2 ** (23 if bdf else 15)
    status[500:505] = 3
    limits = {"physical_range": (-most, most - 1), "digital_range": (-most, most - 1)}
    line = (edfio.BdfSignal if bdf else edfio.EdfSignal)(status, 250, label="Status", **limits)
    assert marks(read_file(edf_of(tmp_path / f"a.{'bdf' if bdf else 'edf'}", [line], bdf=bdf))) == [(500, "3")]


def test_eeglabs_types_flags_and_averages(tmp_path):
    def change(name, **fields):
        content = {key: value for key, value in loadmat(tmp_path / name).items() if not key.startswith("__")}
        savemat(tmp_path / name, content | fields, appendmat=False)
        return tmp_path / name

    raw_of().export(tmp_path / "S3_rare.set")
    places = np.array(
        [(name, "MISC" if name == "Oz" else "EEG") for name in NAMES], [("labels", object), ("type", object)]
    )
    retyped = read_file(change("S3_rare.set", chanlocs=places), ReadOptions(types={"Oz": "eeg"}))
    np.testing.assert_allclose(retyped.read(0, 1000), DATA, atol=1e-10)
    average = read_file(change("S3_rare.set", xmin=-0.2))
    assert (average.labels, average.averaged, average.tmin) == (("rare",), True, -0.2)
    events = np.array([(200, 0, 1), (400, 0, 2), (600, 0, 3)])
    mne.Epochs(raw_of(annotated=False), events, None, -0.2, 0.4, preload=True).export(tmp_path / "b.set")
    stored = read_file(change("b.set", reject={"rejmanual": [1, 0, 0], "rejthresh": [0, 0, 1], "rejjp": []}))
    assert (stored.labels, "2 of its 3" in stored.warnings[0]) == (("2",), True)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("extra", [0, 1201, 6000])
def test_neuroscan_with_other_bytes_after_its_samples(tmp_path, dtype, extra):
    offsets = np.arange(6)[:, None] * (9000 if dtype == "<i4" else 0)
    recording = read_file(write_neuroscan(tmp_path / "a.cnt", NAMES, 250, UV + offsets, EVENTS, dtype, extra=extra))
    assert (recording.n_samples, marks(recording)) == (1000, MARKS)
    np.testing.assert_allclose(recording.read(0, 1000) * 1e6, UV + offsets, atol=0.07)


def test_a_table_that_is_too_wide_is_refused_by_its_first_lines(tmp_path, monkeypatch):
    row = ",".join(["1.5"] * 3000) + "\n"
    (tmp_path / "a.csv").write_text(",".join(f"E{n}" for n in range(3000)) + "\n" + row * 50)
    monkeypatch.setattr(recordings, "read_text", lambda *_: pytest.fail("The whole file was read."))
    with pytest.raises(UserError, match="limit is 2048"):
        read_file(tmp_path / "a.csv")


def test_an_xdf_stream_that_is_too_wide_is_refused_by_its_header(tmp_path, monkeypatch):
    monkeypatch.setattr("pyxdf.load_xdf", lambda *_, **__: pytest.fail("The whole file was read."))
    with pytest.raises(UserError, match="limit is 2048"):
        read_file(write_xdf(tmp_path / "a.xdf", [xdf_stream("amp", "EEG", 250, STAMPS[:5], np.zeros((5, 3000)))]))


def test_the_limit_on_markers_covers_trigger_channels(tmp_path, monkeypatch):
    monkeypatch.setattr(parsed, "MAX_EVENTS", 50)
    line = edfio.EdfSignal(np.tile([0.0] * 5 + [1.0] * 5, 100), 250, label="Trigger")
    with pytest.raises(UserError, match="50 markers"):
        read_file(edf_of(tmp_path / "a.edf", [line]))
