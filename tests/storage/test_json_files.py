import pytest

from erpstudio.errors import UserError
from erpstudio.storage.json_files import read_json, write_json


def test_what_is_written_is_legible_and_reads_back(tmp_path):
    path = tmp_path / "a.json"
    assert read_json(path) == {}
    write_json(path, {"unit": "µV"})
    assert (path.read_text("utf-8"), read_json(path)) == ('{\n  "unit": "µV"\n}\n', {"unit": "µV"})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_notepad_saved_is_read(tmp_path, encoding):
    (tmp_path / "a.json").write_text('{"unit": "µV"}', encoding)
    assert read_json(tmp_path / "a.json") == {"unit": "µV"}


@pytest.mark.parametrize(("text", "message"), [('{"a": ', "Cannot read"), ("[1]", "not a JSON object")])
def test_a_damaged_file_is_named(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(UserError, match=message):
        read_json(tmp_path / "a.json")
