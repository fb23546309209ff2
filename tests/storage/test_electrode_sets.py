import pytest

from erpstudio.errors import UserError
from erpstudio.storage.electrode_sets import check_replaceable, load_set, resolve_electrodes, save_set
from tests.conftest import ROOT


def test_names_headsets_and_saved_sets(tmp_path):
    save_set(tmp_path / "new" / "cap.json", ["Cz", "Électrode"])
    assert resolve_electrodes(str(tmp_path / "new" / "cap.json")) == ("Cz", "Électrode")
    assert resolve_electrodes(" Cz, Pz,Cz,") == ("Cz", "Pz")
    assert resolve_electrodes("emotiv-insight") == ("AF3", "AF4", "T7", "T8", "Pz")
    assert len(resolve_electrodes(",".join(f"E{n}" for n in range(256)))) == 256


def test_a_set_of_format_1_opens_however_it_is_saved(tmp_path):
    sample = ROOT / "tests" / "samples" / "electrode_set" / "format-1.json"
    (tmp_path / "cap.json").write_text(sample.read_text("utf-8"), "utf-16")
    assert load_set(sample) == load_set(tmp_path / "cap.json") == ("Pz", "PO7", "PO8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1]", "not an electrode set"),
        ('{"format": 1, "electrodes": "Cz"}', "not an electrode set"),
        ('{"format": 1, "electrodes": []}', "names 0 electrodes"),
        ('{"format": 2}', "newer ERP Studio"),
    ],
)
def test_other_files_are_refused_and_left_alone(tmp_path, text, message):
    (path := tmp_path / "cap.json").write_text(text)
    with pytest.raises(UserError, match=message):
        load_set(path)
    with pytest.raises(UserError, match="left alone"):
        check_replaceable(path)
