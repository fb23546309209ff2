import shutil

import edfio
import mne
import numpy as np
import pybv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from erpstudio.errors import UserError
from erpstudio.storage.readers.registry import ReadOptions, read_file
from tests.storage.made import marks, microvolts, noise
from tests.storage.readers.writers import write_gdf, write_neuroscan

NAMES = ["Fz", "Cz", "Pz", "Oz", "C3", "VEOG"]
DATA = noise(6, 1000).astype(float)
EVENTS = [(100, 1), (250, 2), (999, 1)]
MARKS = [(sample, str(code)) for sample, code in EVENTS]


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def raw_of(first_samp=0, annotated=True):
    raw = mne.io.RawArray(DATA.copy(), mne.create_info(NAMES, 250, "eeg"), first_samp)
    onsets, labels = zip(*MARKS, strict=True)
    return raw.set_annotations(mne.Annotations(np.array(onsets) / 250, 0, labels)) if annotated else raw


def edf_of(path, signals=(), annotations=None, unit="uV", bdf=False):
    whole, one = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    eeg = [one(row * 1e6, 250, label=name, physical_dimension=unit) for name, row in zip(NAMES, DATA, strict=True)]
    whole([*eeg, *signals], annotations=annotations).write(path)
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    with mne.use_log_level("error"):
        raw_of(first_samp=777).save(folder / "a_raw.fif")
        raw_of().save(folder / "a_raw.fif.gz")
        raw_of().export(folder / "a.set")
    notes = [edfio.EdfAnnotation(sample / 250, None, label) for sample, label in MARKS]
    edf_of(folder / "a.edf", annotations=notes)
    edf_of(folder / "UPPER.EDF", annotations=notes, unit="UV")
    edf_of(folder / "a.bdf", annotations=notes, bdf=True)
    events = [{"onset": sample, "description": label, "type": "Comment"} for sample, label in MARKS]
    pybv.write_brainvision(data=DATA, sfreq=250, ch_names=NAMES, fname_base="a", folder_out=folder, events=events)
    write_gdf(folder / "a.gdf", NAMES, 250, DATA * 1e6, EVENTS)
    write_gdf(folder / "unitless.gdf", NAMES, 250, DATA * 1e6, EVENTS, unit=b"")
    write_neuroscan(folder / "a.cnt", NAMES, 250, DATA * 1e6, EVENTS)
    write_neuroscan(folder / "uncounted16.cnt", NAMES, 250, DATA * 1e6, EVENTS, counted=False)
    write_neuroscan(folder / "uncounted32.cnt", NAMES, 250, DATA * 1e6, EVENTS, "<i4", counted=False)
    return folder


MAIN = ["a_raw.fif", "a.set", "a.edf", "a.bdf", "a.vhdr", "a.gdf", "a.cnt"]


@pytest.mark.parametrize(
    "name", [*MAIN, "a_raw.fif.gz", "UPPER.EDF", "a.eeg", "unitless.gdf", "uncounted16.cnt", "uncounted32.cnt"]
)
def test_every_format_gives_the_same(files, name):
    recording = read_file(files / name)
    assert (recording.info.sfreq, recording.info.eeg_names, marks(recording)) == (250, tuple(NAMES[:5]), MARKS)
    np.testing.assert_allclose(recording.read(0, 1000), DATA, atol=6e-8)
    np.testing.assert_array_equal(recording.read(333, 2000), recording.read(0, 1000)[:, 333:])
    assert len(recording.warnings) == (name == "unitless.gdf")


@settings(max_examples=60)
@given(
    st.sampled_from(MAIN), st.floats(0, 1), st.lists(st.tuples(st.integers(0, 1800), st.integers(0, 255)), max_size=4)
)
def test_a_damaged_file_is_read_or_refused_in_one_line(files, tmp_path_factory, name, kept, changes):
    folder, content = tmp_path_factory.mktemp("damaged"), bytearray((files / name).read_bytes())
    shutil.copy(files / "a.eeg", folder)
    for place, value in changes:
        content[place % len(content)] = value
    (folder / name).write_bytes(content[: None if changes else int(kept * len(content))])
    try:
        recording = read_file(folder / name)
        assert recording.read(0, 10).shape[0] == len(recording.info.ch_names)
    except UserError as error:
        assert str(folder) in str(error)
        assert "\n" not in str(error)


def test_a_big_file_is_not_loaded(files, tmp_path):
    shutil.copy(files / "a.vhdr", tmp_path)
    with (tmp_path / "a.eeg").open("wb") as file:
        file.truncate(24 * 250 * 3600 * 100)  # 100 hours, sparse
    recording = read_file(tmp_path / "a.vhdr")
    assert recording.read(recording.n_samples - 5, recording.n_samples).shape == (6, 5)
    assert (recording.n_samples, ".vmrk file is missing" in recording.warnings[0]) == (250 * 3600 * 100, True)


def test_renamed_brainvision_files_with_latin_1_markers_and_pauses(files, tmp_path):
    for suffix in (".vhdr", ".eeg"):
        shutil.copy(files / f"a{suffix}", tmp_path / f"b{suffix}")
    lines = ["New Segment,,1,1,0", "Comment,café,11,1,0", "New Segment,,501,1,0", "Bad Interval,Userdefined,601,50,0"]
    text = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    (tmp_path / "b.vmrk").write_bytes(
        (text + "".join(f"Mk{i}={line}\n" for i, line in enumerate(lines, 1))).encode("latin-1")
    )
    events = [(event.sample, event.label, event.n_samples) for event in read_file(tmp_path / "b.vhdr").events]
    assert events == [(10, "café", 0), (500, "BAD_gap", 0), (600, "BAD_interval", 50)]
    (tmp_path / "b.eeg").unlink()
    with pytest.raises(UserError, match=r"Put its \.eeg file"):
        read_file(tmp_path / "b.vhdr")


def test_biosemis_status_bits_are_not_triggers(tmp_path):
    status = np.full(1000, 0x1C0000 + 0xFF00)
    status[500:] += 0x10000  # saving goes on after a pause
    for sample, code in EVENTS:
        status[sample : sample + 8] += code
    limits = {"physical_range": (-(2**23), 2**23 - 1), "digital_range": (-(2**23), 2**23 - 1)}
    path = edf_of(tmp_path / "a.bdf", [edfio.BdfSignal(status.astype(float), 250, label="Status", **limits)], bdf=True)
    assert marks(read_file(path)) == sorted([*MARKS, (500, "BAD_gap")])


def test_emotivs_markers_are_numbers_and_not_microvolts(tmp_path):
    columns = {"COUNTER": np.arange(1000) % 250, "INTERPOLATED": np.zeros(1000), "MarkerValueInt": np.zeros(1000)}
    columns["INTERPOLATED"][600:604] = 1
    for sample, code in EVENTS:
        columns["MarkerValueInt"][sample] = code
    signals = [edfio.EdfSignal(row * 1.0, 250, label=name, physical_dimension="uV") for name, row in columns.items()]
    recording = read_file(edf_of(tmp_path / "a.edf", signals))
    assert marks(recording) == sorted([*MARKS, (600, "BAD_interpolated")])


def test_a_discontinuous_edf_keeps_its_true_times(tmp_path):
    content = edf_of(tmp_path / "a.edf", annotations=[edfio.EdfAnnotation(3.5, None, "späť")]).read_bytes()
    for old, new in [(b"EDF+C", b"EDF+D"), (b"+3\x14", b"+8\x14"), (b"+2\x14", b"+7\x14"), (b"+3.5\x14", b"+8.5\x14")]:
        assert content.count(old) == 1
        content = content.replace(old, new)
    (tmp_path / "a.edf").write_bytes(content)
    recording = read_file(tmp_path / "a.edf")
    assert (marks(recording), recording.n_samples) == ([(500, "BAD_gap"), (2125, "späť")], 2250)
    np.testing.assert_allclose(recording.read(1750, 2250), DATA[:, 500:], atol=1e-8)


def test_an_edf_cut_short_says_so(files, tmp_path):
    (tmp_path / "a.edf").write_bytes((files / "a.edf").read_bytes()[:-1000])
    recording = read_file(tmp_path / "a.edf")
    assert (recording.n_samples, "holds 3 s of the 4 s" in recording.warnings[0]) == (750, True)


def test_a_trigger_channel_gives_markers_once(tmp_path):
    line = np.zeros((1, 1000))
    line[0, 100:110], line[0, 250:260], line[0, 999], line[0, 600:620], line[0, 620:630] = 1, 2, 1, 9, 4
    raw = raw_of().add_channels(
        [mne.io.RawArray(line, mne.create_info(["STI 014"], 250, "stim"))], force_update_info=True
    )
    raw.save(tmp_path / "a_raw.fif")
    assert marks(read_file(tmp_path / "a_raw.fif")) == sorted([*MARKS, (600, "9"), (620, "4")])


@pytest.mark.parametrize("name", ["a-eve.fif", "a_raw-eve.fif", "a-eve.txt", "a.eve", "a_events.csv", "a-annot.fif"])
def test_a_separate_events_file_is_found(tmp_path, name):
    raw_of(first_samp=777, annotated=False).save(tmp_path / "a_raw.fif")
    if name.endswith("csv"):
        rows = "".join(f"{str(sample / 250).replace('.', ',')};{label}\r\n" for sample, label in MARKS)
        (tmp_path / name).write_bytes(f"My events\r\n\r\nOnset;Trial Type\r\n{rows};\r\n".encode("utf-16"))
    elif "annot" in name:
        raw_of(first_samp=777).annotations.save(tmp_path / name)
    else:
        mne.write_events(tmp_path / name, np.array([(sample + 777, 0, code) for sample, code in EVENTS]))
    assert marks(read_file(tmp_path / "a_raw.fif")) == MARKS
    moved = (tmp_path / name).rename(tmp_path / f"other{name}")
    assert marks(read_file(tmp_path / "a_raw.fif")) == []
    assert marks(read_file(tmp_path / "a_raw.fif", ReadOptions(events_file=moved))) == MARKS


def test_epochs_and_averages_are_told_by_their_contents(tmp_path):
    events = np.array([(sample, 0, code) for sample, code in EVENTS[:2]])
    raw = raw_of(annotated=False).set_annotations(mne.Annotations([1.4], 0, "key"))
    epochs = mne.Epochs(raw, events, {"dog": 1, "cat": 2}, -0.2, 0.6, baseline=None, preload=True)
    epochs.save(tmp_path / "one.fif")
    epochs.export(tmp_path / "one.set")
    mne.write_evokeds(tmp_path / "two.fif", [epochs["cat"].average(), epochs.standard_error()])
    for name in ("one.fif", "one.set"):
        stored = read_file(tmp_path / name)
        assert (stored.labels, stored.averaged, stored.tmin) == (("dog", "cat"), False, pytest.approx(-0.2))
        np.testing.assert_allclose(stored.data, epochs.get_data(), atol=1e-11)
    assert read_file(tmp_path / "one.fif").onsets == (0.4, 1.0)
    assert (read_file(tmp_path / "two.fif").labels, read_file(tmp_path / "two.fif").averaged) == (("cat",), True)
    mne.write_events(tmp_path / "x-eve.fif", events)
    with pytest.raises(UserError, match="events, and no EEG"):
        read_file(tmp_path / "x-eve.fif")


def test_a_stated_unit_is_kept_however_wrong_until_the_user_says(tmp_path):
    raw_of().apply_function(lambda row: row * 1e6).save(tmp_path / "a_raw.fif")
    recording = read_file(tmp_path / "a_raw.fif")
    assert (microvolts(recording).std(), "scale looks wrong" in recording.warnings[0]) == (
        pytest.approx(1e7, rel=0.1),
        True,
    )
    for options in (ReadOptions(unit="uV"), ReadOptions(scale=1e-6)):
        mended = read_file(tmp_path / "a_raw.fif", options)
        assert (microvolts(mended).std(), mended.warnings) == (pytest.approx(10, rel=0.1), ())


def test_overrides(files):
    options = ReadOptions(rate=256, rename={"Fz": "F3", "Tx": "T7"}, types={"VEOG": "eeg", "cz": "misc"}, bads=("F3",))
    recording = read_file(files / "a.edf", options)
    assert (recording.info.sfreq, marks(recording), recording.info.good_names) == (
        256,
        MARKS,
        ("Pz", "Oz", "C3", "VEOG"),
    )
    assert "`rename` names Tx" in recording.warnings[0]


def test_limits(files, tmp_path):
    with pytest.raises(UserError, match="100,000 Hz"):
        read_file(files / "a.edf", ReadOptions(rate=1e6))
    pybv.write_brainvision(
        data=np.zeros((2049, 2)),
        sfreq=250,
        ch_names=[f"E{i}" for i in range(2049)],
        fname_base="a",
        folder_out=tmp_path,
    )
    with pytest.raises(UserError, match="limit is 2048"):
        read_file(tmp_path / "a.vhdr")
