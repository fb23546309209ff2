import json
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ui.desktop.settings import MAX_RECENT, Settings, SettingsFile, salvage
from ui.desktop.wizard.choices import Choices
from ui.desktop.wizard.draft import Draft

SAMPLE = Path(__file__).parents[2] / "samples" / "settings" / "format-1.json"
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=8), inner, max_size=3),
    max_leaves=6,
)


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copy(SAMPLE, tmp_path / "settings.json"))


def test_the_first_format_opens(path):
    file = SettingsFile(path)
    assert (file.notice, file.settings.theme, file.settings.live_layout) == ("", "dark", b"{}")
    assert file.settings.recent_studies == [Path("studies/faces"), Path("studies/pilot")]
    choices, damaged = salvage(Choices, file.settings.last_setup)
    assert not damaged
    assert (choices.source, choices.device.board_options) == ("brainflow:CYTON_BOARD", {"serial_port": "COM3"})
    assert (choices.edit.trials, choices.edit.commands, choices.presenter.screen) == (90, {"target": "select"}, 1)


def test_the_second_format_opens_and_the_first_is_saved_as_it(path):
    choices, damaged = salvage(Choices, SettingsFile(SAMPLE.with_name("format-2.json")).settings.last_setup)
    protocol = Draft(choices).protocol()
    assert (damaged, list(protocol.classes), protocol.presentation.interval) == ([], ["cat", "cup"], (0.6, 0.8))
    choices.protocol = "external"
    assert Draft(choices).protocol().events == {"11": "congruent", "12": "congruent", "21": "incongruent"}
    SettingsFile(path).save()
    assert json.loads(path.read_text())["format"] == 2


def test_what_is_saved_comes_back(path):
    file = SettingsFile(path)
    file.settings.live_layout = bytes(range(256))
    file.settings.remember_study(path.parent / "étude")
    file.save()
    assert SettingsFile(path).settings == file.settings


@pytest.mark.parametrize("damage", [b"", b'{"theme": "da', b"[1]", b"\0" * 64, b"\xff\xfe\xfd", b"[" * 100_000])
def test_a_damaged_file_is_kept_and_the_last_good_one_is_used(path, damage):
    good = SettingsFile(path)
    good.save()
    path.write_bytes(damage)
    file = SettingsFile(path)
    assert file.settings == good.settings
    assert "settings.damaged-1.json" in file.notice
    assert path.with_name("settings.damaged-1.json").read_bytes() == damage
    assert SettingsFile(path).notice == ""


def test_one_bad_value_costs_only_itself(path):
    stored = json.loads(path.read_text())
    path.write_text(json.dumps({**stored, "theme": "purple"}))
    file = SettingsFile(path)
    assert (file.settings.theme, file.settings.last_setup) == (None, stored["last_setup"])
    choices, damaged = salvage(Choices, {**stored["last_setup"], "confidence": 7})
    assert (damaged, choices.confidence, choices.study) == (["confidence"], 0.95, "faces")


def test_a_later_releases_keys_survive(path):
    path.write_text(json.dumps({"format": 2, "theme": "dark", "language": "it"}), encoding="utf-16")
    SettingsFile(path).save()
    assert json.loads(path.read_text()).items() >= {"format": 2, "theme": "dark", "language": "it"}.items()


def test_a_place_that_cannot_be_written_stops_nothing(path, caplog):
    SettingsFile(path / "settings.json").save()
    assert "Cannot save the settings" in caplog.text


def test_recent_studies_are_few_and_distinct(tmp_path):
    settings = Settings()
    for number in [*range(20), 15]:
        settings.remember_study(tmp_path / str(number))
    assert [study.name for study in settings.recent_studies[:3]] == ["15", "19", "18"]
    assert len(set(settings.recent_studies)) == MAX_RECENT


@pytest.mark.parametrize("kind", [Settings, Choices])
@given(data=st.data())
def test_any_json_gives_a_model(kind, data):
    stored = data.draw(st.dictionaries(st.sampled_from(list(kind.model_fields)), JSON))
    model, damaged = salvage(kind, stored)
    assert all(getattr(model, key) == getattr(kind(), key) for key in damaged)
