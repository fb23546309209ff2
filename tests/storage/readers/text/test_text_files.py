import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from erpstudio.errors import UserError
from erpstudio.storage.readers.inputs import find_inputs
from erpstudio.storage.readers.registry import ReadOptions, read_file
from erpstudio.storage.readers.text.erp_tables import participant_and_class
from erpstudio.storage.readers.text.numbers import to_number
from tests.storage.made import marks, microvolts
from tests.storage.readers.text_writers import (
    CODES,
    DATA,
    LAYOUTS,
    MARKS,
    MUSE,
    OPENBCI_5,
    TIMES,
    N,
    emotiv_pro,
    erp,
    mind_monitor,
    muse,
    openbci_5_bare,
    plain,
    rows,
    unix,
)
from tests.storage.readers.writers import write_table


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_programs_layout(tmp_path, layout):
    write, sfreq, n_channels, expected = LAYOUTS[layout]
    path = write(tmp_path / "a.csv")
    recording = read_file(path)
    assert (recording.info.sfreq, marks(recording), recording.warnings) == (sfreq, expected, ())
    np.testing.assert_allclose(microvolts(recording), DATA[:n_channels], atol=1e-4)
    assert [entry.path for entry in find_inputs([tmp_path])] == [path]


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name not in ("Mind Monitor", "Muse Direct")])
def test_lost_rows_leave_a_gap(tmp_path, layout):
    write, _, n_channels, expected = LAYOUTS[layout]
    lines = write(tmp_path / "a.csv").read_text("utf-8").splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(lines[:-400] + lines[-393:]), "utf-8")
    recording = read_file(tmp_path / "a.csv")
    assert marks(recording) == sorted([*expected, (200, "BAD_gap")])
    np.testing.assert_allclose(microvolts(recording)[:, 207:], DATA[:n_channels, 207:], atol=1e-4)
    assert "7 samples" in recording.warnings[0]


def test_a_file_from_brainflows_own_writer(tmp_path):
    from brainflow.board_shim import BoardShim
    from brainflow.data_filter import DataFilter

    board = BoardShim.get_board_descr(8)  # the Unicorn, whose EEG comes first and whose counter does not
    data = np.zeros((board["num_rows"], N))
    data[board["eeg_channels"]], data[board["marker_channel"]] = DATA[:8], CODES
    data[board["package_num_channel"]], data[board["timestamp_channel"]] = np.arange(N), 1.7e9 + np.arange(N) / 250
    DataFilter.write_file(data, str(tmp_path / "a.csv"), "w")
    recording = read_file(tmp_path / "a.csv")
    assert (recording.info.eeg_names[:3], marks(recording)) == (("Fz", "C3", "Cz"), MARKS)


def test_a_long_brainflow_file_tells_256_hz_from_250(tmp_path):
    table = [[i % 256, *DATA[:8, i % N], 0, unix(i, 256), 0] for i in range(4200)]
    info = read_file(write_table(tmp_path / "crown.csv", None, table, "\t")).info
    assert (info.sfreq, len(info.eeg_names)) == (256, 8)


def test_columns_about_the_experiment_never_reach_a_model(tmp_path):
    header = ["timestamps", *MUSE, "subject", "Trial_No", "RT", "Bedingung"]
    table = rows(4, lambda i: [unix(i, 256)], lambda i: [3, i // 100, DATA[5, i], CODES[i]])
    path = write_table(tmp_path / "a.csv", header, table)
    recording = read_file(path)
    assert list(recording.info.eeg_names) == MUSE
    assert any("`types` Bedingung=stim" in warning for warning in recording.warnings)
    assert marks(read_file(path, ReadOptions(types={"Bedingung": "stim"}))) == MARKS


def test_a_flex_sensor_without_an_electrode_is_kept(tmp_path):
    path = emotiv_pro(tmp_path / "a.csv")
    path.write_text(path.read_text("utf-8").replace("EEG.T7", "EEG.LB"), "utf-8")
    assert read_file(path).info.eeg_names == ("AF3", "LB", "Pz", "T8", "AF4")


def test_an_average_with_a_label_and_summaries_beside_its_electrodes(tmp_path):
    table = [[*DATA[:5, i], 40, "face", time] for i, time in enumerate(TIMES)]
    recording = read_file(write_table(tmp_path / "01.csv", [*MUSE, "GFP", "nave", "label", "time"], table))
    assert (list(recording.info.eeg_names), list(recording.labels)) == (MUSE, ["face"])


def continental(text):
    return re.sub("[,\t]", ";", text).replace(".", ",")


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "title in a code page": lambda text: f"Données de 2024, séance 1\n\n{text}".encode("cp1252"),
    "semicolons": lambda text: f"sep=;\n{continental(text)}".encode(),
    "quoted decimal commas": lambda text: re.sub(r"[^;\n]+", r'"\g<0>"', continental(text)).replace(";", ",").encode(),
    "spaces": lambda text: re.sub("[,\t]", "   ", text.replace("Right AUX", "AUX")).encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n", 7).encode(),
    "ragged rows": lambda text: text.replace("\n", ("\t" if "\t" in text else ",") + "\n", 30).encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "minus signs": lambda text: text.replace("-", "−").encode(),
    "commented header": lambda text: f"# {text}".encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_as_people_save_it_reads_the_same(tmp_path, way):
    for write in (muse, erp):
        path = write(tmp_path / "01_Face.txt")
        clean = read_file(path)
        expected = microvolts(clean) if write is muse else clean.data
        path.write_bytes(SAVED[way](path.read_text()))
        found = read_file(path)
        assert ([name.upper() for name in found.info.eeg_names], found.info.sfreq, found.warnings) == (MUSE, 256, ())
        np.testing.assert_array_equal(microvolts(found) if write is muse else found.data, expected)
        assert marks(found) == MARKS if write is muse else (found.labels, found.tmin) == (("Face",), -51 / 256)
        assert find_inputs([tmp_path])[0].subject == ("" if write is muse else "01")


def changed(path, line, change):
    lines = path.read_text().split("\n")
    lines[line - 1] = change(lines[line - 1])
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(
    ("write", "change", "message"),
    [
        (muse, lambda line: line.replace(",", ',"', 1), "line 90, has .* under TP9"),
        (muse, lambda line: line + ",5", "line 90, has 8 cells"),
        (muse, lambda line: "#DIV/0!" + line[15:], "line 90, has '#DIV/0!' under timestamps"),
        (erp, lambda line: "1,234" + line[line.index("\t") :], "line 90, has '1,234' under TP9"),
        (erp, lambda line: "", "not evenly spaced, as at line 91"),
        (erp, lambda line: line[line.index("\t") + 1 :], "line 90, lacks a number"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, write, change, message):
    with pytest.raises(UserError, match=message):
        read_file(changed(write(tmp_path / "a.txt"), 90, change))


def test_a_row_that_lost_a_cell_is_not_shifted_into_the_wrong_channels(tmp_path):
    recording = read_file(changed(muse(tmp_path / "a.csv"), 90, lambda line: line.split(",", 1)[1]))
    assert np.flatnonzero(np.isnan(microvolts(recording)).all(axis=0)).tolist() == [88]
    assert (marks(recording), "Line 90" in recording.warnings[0]) == (MARKS, True)


def test_a_last_line_cut_by_a_crash_is_left_out(tmp_path):
    path = muse(tmp_path / "a.csv")
    path.write_bytes(path.read_bytes()[:-20])
    assert (read_file(path).n_samples, "line 600" in read_file(path).warnings[0]) == (N - 1, True)


def test_what_is_ambiguous_asks_for_an_option(tmp_path):
    path = write_table(
        tmp_path / "a.csv", ["Fz", "Cz"], [[f"4,{100 + i % 37}", f"4,{300 - i % 41}"] for i in range(99)], ";"
    )
    with pytest.raises(UserError, match="`decimal`"):
        read_file(path)
    with pytest.raises(UserError, match="`rate`"):
        read_file(path, ReadOptions(decimal="comma"))
    for decimal, first in (("comma", 4.1), ("point", 4100)):
        assert microvolts(read_file(path, ReadOptions(unit="uV", rate=128, decimal=decimal)))[0, 0] == pytest.approx(
            first
        )
    path.write_bytes(plain(path).read_text("utf-8").replace(",2\n", ",лицо\n").encode("cp1251"))
    with pytest.raises(UserError, match="code page"):
        read_file(path)
    assert marks(read_file(path, ReadOptions(encoding="cp1251")))[1] == (300, "лицо")


@pytest.mark.parametrize(
    "text", ["sample,code\n50,1\n300,2\n", "onset,label\n0.1953,1\n1.1719,2\n", "50 0 1\n300 0 2\n"]
)
def test_a_separate_events_file_counts_from_the_first_sample(tmp_path, text):
    (tmp_path / "mine.txt").write_text(text)
    assert marks(read_file(mind_monitor(tmp_path / "a.csv"), ReadOptions(events_file=tmp_path / "mine.txt"))) == MARKS


def test_counters_and_empty_channels_reach_no_model(tmp_path):
    table = [[9 + i / 250, DATA[0, i] * 1e-6, i % 64, "nan", 0.0] for i in range(N)]
    recording = read_file(write_table(tmp_path / "a.csv", ["time", "Fz", "Ch2", "Cz", "Pz"], table))
    assert (recording.info.eeg_names, recording.info.bads) == (("Fz", "Cz", "Pz"), ("Cz",))
    np.testing.assert_allclose(microvolts(recording)[0], DATA[0], atol=1e-4)
    assert "flat or railed: Pz" in recording.warnings[1]


def test_averages_on_their_side_in_seconds_and_by_condition(tmp_path):
    expected = read_file(erp(tmp_path / "a.txt")).data
    sideways = [[name, *DATA[row, :256], ""] for row, name in enumerate(MUSE)]
    turned = read_file(write_table(tmp_path / "b.txt", ["", *map(str, TIMES)], sideways, "\t"))
    long = [[name, time / 1000, *DATA[:4, i] * 1e-6] for name in ("cat", "dog") for i, time in enumerate(TIMES)]
    both = read_file(write_table(tmp_path / "c.csv", ["condition", "time", "Fz", "Cz", "Pz", "Oz"], long))
    assert (both.labels, both.tmin, both.info.sfreq) == (("cat", "dog"), turned.tmin, 256)
    np.testing.assert_allclose([turned.data[0], *both.data], [expected[0]] * 3, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("01_ScrambledFacesERP.txt", ("01", "ScrambledFaces")),
        ("sub-A3_scrambled_face_avg.tsv", ("A3", "scrambled_face")),
        ("target_S07.csv", ("S07", "target")),
        ("12-13Hz.txt", ("12", "13Hz")),
        ("sub-04/cave.txt", ("04", "cave")),
        ("houses/P2_erp.txt", ("P2", "houses")),
    ],
)
def test_participant_and_class_come_from_the_name(tmp_path, name, expected):
    assert participant_and_class(tmp_path / name) == expected


@given(st.floats(-1e9, 1e9))
def test_a_number_reads_the_same_in_any_locale(value):
    text = f"{value:,.4f}"
    spelled = [(text, "."), (text.replace(",", "\u202f"), "."), (text.translate(str.maketrans(",.", ".,")), ",")]
    assert {to_number(cell, decimal) for cell, decimal in spelled} == {float(f"{value:.4f}")}


PIECES = [*',;\t\n "-.:#%', "", "e999", "nan", "inf", "1e300", "0", "99999999999", "time", "\0", "é", "٣", "²", "Cz"]


@settings(max_examples=250)
@given(
    st.sampled_from([erp, *(write for write, *_ in LAYOUTS.values())]),
    st.integers(1, 2500),
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 30), st.sampled_from(PIECES)), max_size=6),
)
def test_any_damage_gives_a_reading_or_one_message(tmp_path_factory, write, length, edits):
    folder = tmp_path_factory.getbasetemp()
    if not (clean := folder / f"clean{id(write)}.csv").exists():
        write(clean)
    text = clean.read_text("utf-8")[:length]
    for place, size, piece in edits:
        text = text[:place] + piece + text[place + size :]
    (path := folder / "fuzzed.csv").write_text(text, "utf-8")
    try:
        find_inputs([path])
        contents = read_file(path)
        data = contents.data[0] if hasattr(contents, "data") else contents.read(0, contents.n_samples)
        assert len(data) == len(set(contents.info.ch_names))
    except UserError as error:
        assert str(path) in str(error)


def test_the_row_of_zeros_that_begins_a_version_5_file(tmp_path):
    recording = read_file(openbci_5_bare(OPENBCI_5 + ",".join(["0.0"] * 24) + "\n")(tmp_path / "a.txt"))
    assert (recording.n_samples, recording.warnings) == (N + 1, ())
    np.testing.assert_allclose(microvolts(recording)[:, 1:], DATA[:8], atol=1e-4)


def test_openvibes_markers_have_times_of_their_own(tmp_path):
    table = rows(2, lambda i: [i / 128, i // 32], lambda i: ["", "", ""])
    table[32][-3:] = "33285:32779", "0.25:0.390625", "0:0"
    header = ["Time:128Hz", "Epoch", "Cz", "Pz", "Event Id", "Event Date", "Event Duration"]
    recording = read_file(write_table(tmp_path / "a.csv", header, table))
    assert (recording.info.ch_names, recording.info.sfreq) == (("Cz", "Pz"), 128)
    assert marks(recording) == [(32, "33285"), (50, "32779")]


@pytest.mark.parametrize("names", [["E1", "E2"], ["1", "2"], ["left ROI", "right ROI"]])
def test_an_average_with_a_row_for_each_of_any_electrodes(tmp_path, names):
    table = [[name, *row[: len(TIMES)]] for name, row in zip(names, DATA, strict=False)]
    stored = read_file(write_table(tmp_path / "a.txt", ["time", *map(str, TIMES)], table, "\t"))
    np.testing.assert_allclose(stored.data[0] * 1e6, DATA[:2, : len(TIMES)], atol=1e-4)
