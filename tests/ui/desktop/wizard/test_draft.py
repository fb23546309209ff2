import pytest

from erpstudio.processing.signal import SignalInfo
from erpstudio.protocol.loading import load_preset, preset_names, protocol_text
from erpstudio.storage.electrode_sets import save_set
from ui.desktop.wizard.choices import Choices
from ui.desktop.wizard.draft import Draft, Person
from ui.desktop.wizard.steps import STEPS, first_incomplete

AMPLIFIER = SignalInfo(("Ch1", "Ch2", "Ch3", "AUX", "Trigger"), ("eeg", "eeg", "eeg", "misc", "stim"), 250.0)


@pytest.fixture
def draft(tmp_path):
    return Draft(
        Choices(study=str(tmp_path / "study"), stream="lsl:amp"), Person("01", consent=True), source_info=AMPLIFIER
    )


def lack(draft):
    index = first_incomplete(draft)
    return "" if index is None else f"{index + 1}: {STEPS[index].missing(draft)}"


def test_a_spare_input_can_be_used_as_an_electrode_until_it_is_given_a_type(draft):
    draft.choices.electrodes = "Ch1, AUX"
    assert (draft.decoding().electrodes[1], lack(draft)) == ("AUX", "")
    draft.choices.device.types["AUX"] = "eog"
    assert "no good electrode AUX" in lack(draft)


def test_the_defaults_record_the_oddball_and_open_no_port(draft):
    setup = draft.setup()
    assert lack(draft) == ""
    assert (setup.task, setup.protocol, setup.decoding.mode) == ("oddball", load_preset("oddball"), "learn")
    assert (setup.decisions.tcp_port, setup.source.network, setup.presenter.unattended) == (None, False, False)


@pytest.mark.parametrize(
    ("owner", "changes", "said"),
    [
        ("choices", {"study": ""}, "1: Name the study"),
        ("choices", {"study": __file__}, "is not a folder"),
        ("person", {"code": "Anna"}, "1: Anna could be a name"),
        ("person", {"code": "../01"}, "1: The participant code"),
        ("person", {"consent": False}, "1: Confirm that the participant has given consent"),
        ("choices", {"stream": ""}, "2: Choose a stream"),
        ("", {"source_info": None}, "2: No EEG has arrived"),
        ("", {"bads": {"Ch1", "Ch2", "Ch3"}}, "3: Every electrode is marked bad"),
        ("choices", {"protocol": "gone.toml"}, "4: gone.toml is neither"),
        ("edit", {"folders": {"target": "nowhere"}}, "4: Cannot open the folder of 'target'"),
        ("edit", {"task": "a b"}, "4: The task name"),
        ("edit", {"presented_elsewhere": True}, "4: Choose where the other program's markers"),
        ("edit", {"presented_elsewhere": True, "markers": {"1": "face"}}, "4: Give the markers two or more"),
        ("choices", {"mode": "model"}, "5: Choose a model file"),
        ("choices", {"mode": "earlier"}, "5: Nobody else"),
        ("choices", {"electrodes": "Ch1, Oz"}, "5: There is no good electrode Oz"),
    ],
)
def test_each_step_says_what_is_missing(draft, owner, changes, said):
    for name, value in changes.items():
        setattr(getattr(draft, owner) if owner else draft, name, value)
    assert said in lack(draft)


def test_flicker_needs_a_confirmation_and_is_refused_to_the_photosensitive(draft):
    draft.choices.protocol = "ssvep"
    assert "Confirm that flicker is safe" in lack(draft)
    draft.flicker_confirmed = True
    assert (lack(draft), draft.setup().presenter.flicker_confirmed) == ("", True)
    draft.person.photosensitive = True
    assert "photosensitive" in lack(draft)


def test_a_confirmation_is_never_inherited_from_the_last_set_up(draft):
    draft.choices.presenter = draft.choices.presenter.model_copy(update={"flicker_confirmed": True, "unattended": True})
    assert (draft.presenter().flicker_confirmed, draft.presenter().unattended) == (False, False)


def test_the_channel_map_reaches_the_recording(draft):
    for channel, name in {"Ch1": "Cz", "Ch2": "cz", "Ch3": "HEOG", "AUX": "POz"}.items():
        draft.rename(channel, name)
    assert "Two channels are called Cz" in lack(draft)
    draft.rename("Ch2", "Pz")
    draft.bads, draft.mains = {"Ch2"}, 60
    source = draft.setup().source
    assert source.rename == {"Ch1": "Cz", "Ch2": "Pz", "Ch3": "HEOG", "AUX": "POz"}
    assert source.ch_types == {"Cz": "eeg", "Pz": "eeg", "HEOG": "eog", "POz": "eeg"}
    assert (source.bads, source.line_freq) == (("Pz",), 60)


def test_each_amplifier_and_protocol_keeps_its_own_changes(draft):
    draft.rename("Ch1", "Cz")
    draft.trials = 40
    draft.choices.stream, draft.choices.protocol = "lsl:other", "categories"
    assert (draft.setup().source.rename, draft.trials) == ({}, 560)
    draft.choices.stream, draft.choices.protocol = "lsl:amp", "oddball"
    assert (draft.setup().source.rename, draft.trials) == ({"Ch1": "Cz"}, 36)


def test_rare_targets_can_have_the_labs_own_files(draft, tmp_path):
    draft.choices.protocol = "categories"
    draft.edit.folders, draft.edit.items = {"catch pictures": str(tmp_path)}, {"catch pictures": 3}
    catch = draft.protocol().presentation.catch["picture"]
    assert (catch.folder, catch.items) == (tmp_path, 3)


def test_changes_to_classes_that_a_protocol_has_lost_are_passed_over(draft, tmp_path):
    (path := tmp_path / "own.toml").write_text(protocol_text(load_preset("oddball")), "utf-8")
    draft.choices.protocol = str(path)
    draft.edit.folders, draft.edit.tree, draft.edit.commands = {"old": "x"}, {"all": ("old", "target")}, {"old": "go"}
    assert (draft.protocol().classes, draft.setup().decisions.commands) == (load_preset("oddball").classes, {})


def test_decoder_choices_reach_the_recording(draft, tmp_path):
    save_set(tmp_path / "cap.json", ["Ch1", "Ch3"])
    draft.choices.electrodes, draft.choices.tcp_output, draft.choices.confidence = str(tmp_path / "cap.json"), True, 0.8
    draft.edit.commands = {"target": "select"}
    setup = draft.setup()
    assert setup.decoding.electrodes == ("Ch1", "Ch3")
    assert dict(setup.decisions).items() >= {"confidence": 0.8, "tcp_port": 5577, "tcp_host": "127.0.0.1"}.items()
    assert setup.decisions.commands == {"target": "select"}


@pytest.mark.parametrize("name", preset_names())
def test_every_preset_can_be_recorded(draft, name):
    draft.choices.protocol, draft.choices.device.markers, draft.flicker_confirmed = name, "channel:Trigger", True
    setup = draft.setup()
    assert lack(draft) == ""
    assert setup.source.markers == (() if setup.presenter else ("channel:Trigger",))
