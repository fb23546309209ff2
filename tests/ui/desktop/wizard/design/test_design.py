"""Designing an experiment: the edits without a window, and then the page."""

import numpy as np
import pytest
import soundfile
from PIL import Image
from PySide6.QtTest import QTest

from erpstudio.acquisition import registry
from erpstudio.analysis.simulation import simulate_study
from erpstudio.errors import UserError
from erpstudio.processing.signal import SignalInfo
from erpstudio.protocol.demo_forms import with_trials
from erpstudio.protocol.loading import load_preset, preset_names
from erpstudio.storage.bids.study import Study
from tests.ui.desktop.driving import PATIENCE, field, overflow, press, settle, type_number, words
from ui.desktop.widgets.marker_table import CLASS
from ui.desktop.wizard.choices import Choices
from ui.desktop.wizard.design import class_edits
from ui.desktop.wizard.design.settings import Design
from ui.desktop.wizard.design.trial_parts import overlap_note, timing_text
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.pages.experiment import TRIAL
from ui.desktop.wizard.steps import AMPLIFIER, DECODER, EXPERIMENT


def draft_of(protocol):
    return Draft(Choices(protocol=protocol))


def pictures(folder):
    folder.mkdir(parents=True)
    Image.new("RGB", (8, 6)).save(folder / "a.png")
    return folder


def sounds(folder):
    folder.mkdir(parents=True)
    soundfile.write(folder / "a.wav", np.sin(np.arange(4410)), 44100)
    return folder


def test_a_renamed_class_keeps_its_folder_command_and_place_in_the_tree(tmp_path):
    draft = draft_of("n170")
    class_edits.set_folder(draft, "car", pictures(tmp_path / "houses"))
    draft.edit.commands = {"car": "go"}
    class_edits.rename_class(draft, "car", " house ")
    protocol = draft.protocol()
    assert list(protocol.classes)[:2] == list(protocol.tree.children("intact")) == ["face", "house"]
    assert (protocol.classes["house"].folder.name, draft.edit.commands) == ("houses", {"house": "go"})


@pytest.mark.parametrize("name", ["", "FACE", "intact", "response", "BAD one"])
def test_a_name_that_cannot_be_used_changes_nothing(name):
    draft = draft_of("n170")
    with pytest.raises(UserError):
        class_edits.rename_class(draft, "car", name)
    assert (draft.protocol(), draft.edit.classes) == (load_preset("n170"), None)


def test_the_tree_runs_and_rare_targets_follow_the_classes(tmp_path):
    draft = draft_of("categories")
    for name in ("biological", "mechanical"):
        class_edits.remove_class(draft, name)
    class_edits.take_folders(draft, [sounds(tmp_path / "bells")])
    protocol = draft.protocol()
    assert protocol.tree.children("all") == ("picture", "audio", "bells") and protocol.modality_of("bells") == "sound"
    assert set(protocol.presentation.runs) == set(protocol.presentation.catch) == {"picture", "sound"}
    with pytest.raises(UserError, match="two or more"):
        class_edits.remove_class(draft_of("oddball"), "target")


def test_subfolders_fill_the_classes_that_they_name_and_otherwise_start_anew(tmp_path):
    draft = draft_of("oddball")
    pictures(tmp_path / "known" / "Target"), sounds(tmp_path / "known" / "nontarget")
    class_edits.take_folders(draft, [tmp_path / "known"])
    assert [draft.protocol().modality_of(name) for name in draft.protocol().classes] == ["sound", "picture"]
    pictures(tmp_path / "new" / "a"), pictures(tmp_path / "new" / "BAD"), (tmp_path / "new" / "empty").mkdir()
    with pytest.raises(UserError, match="own markers"):
        class_edits.take_folders(draft, [tmp_path / "new"])
    assert draft.choices.protocol == "oddball"
    (tmp_path / "new" / "BAD").rename(tmp_path / "new" / "b")
    class_edits.take_folders(draft, [tmp_path / "new"])
    assert (list(draft.protocol().classes), draft.task()) == (["a", "b"], "new")
    with pytest.raises(UserError, match="holds no pictures"):
        class_edits.take_folders(draft, [tmp_path / "new" / "empty"])


def test_a_flicker_takes_the_frequency_of_its_name():
    draft = draft_of("ssvep")
    class_edits.rename_class(draft, "10Hz", "8.5Hz")
    class_edits.add_flicker(draft)
    assert [spec.frequency for spec in draft.protocol().classes.values()] == [8.5, 12, 13]


def test_settings_are_in_milliseconds_and_a_jitter_never_turns_round():
    design = Design(draft := draft_of("n400"))
    design.prime, design.prime_gap_from, design.interval_to, design.tmax = 150, 1200, 300, 900
    design.reference, design.runs, draft.trials = "TP9 + TP10", 3, 20
    protocol = draft.protocol()
    assert timing_text(protocol) == "Prime 150 ms, gap 1200 ms, stimulus 200 ms, interval 300 ms"
    assert (protocol.processing.reference, protocol.presentation.runs) == (("TP9", "TP10"), 3)
    assert "can begin at 500 ms" in overlap_note(protocol)


def test_markers_typed_in_an_earlier_release_still_apply():
    draft = draft_of("external")
    draft.edit.events = "7=target"
    assert (list(draft.protocol().classes), draft.protocol().events) == (["nontarget", "target"], {"7": "target"})
    draft.edit.events = "7=congruent, 8=incongruent"
    assert list(draft.protocol().classes) == ["congruent", "incongruent"]


@pytest.fixture
def page(window):
    window.design_experiment()
    return window.wizard.page


def test_a_protocol_that_cannot_be_opened_shows_nothing_of_the_last(window, page, tmp_path):
    (broken := tmp_path / "broken.toml").write_text("name = ")
    page.fields.set("choices.protocol", str(broken))
    assert (page.stimuli.classes.texts, page.tabs.isVisible()) == ([], False)
    assert "not valid TOML" in words(window)
    field(window, "choices.protocol").select("oddball")
    assert page.stimuli.classes.isVisible() and len(page.stimuli.classes.texts) == 2


def test_a_mistake_can_be_mended_or_undone_where_it_was_made(window, page):
    page.tabs.setCurrentIndex(TRIAL)
    type_number(page, "l_freq", 40)
    assert window.wizard.missing.text() == "With these changes, the high-pass must be below the low-pass."
    type_number(page, "h_freq", 80)
    assert window.wizard.draft.protocol().processing.erp_band == (40, 80)
    press(window, "Undo changes")
    assert (window.wizard.draft.protocol(), field(page, "h_freq").value()) == (load_preset("oddball"), 30)


def test_every_preset_is_shown_unchanged_and_its_trial_fits(qtbot, window, page):
    page.tabs.setCurrentIndex(TRIAL)
    for name in preset_names():
        field(window, "choices.protocol").select(name)
        assert (window.wizard.draft.protocol(), overflow(window)) == (load_preset(name), (0, 0)), name
    settle(qtbot, window)


def test_a_replays_markers_are_listed_and_take_any_names(qtbot, window, tmp_path):
    simulate_study(tmp_path, with_trials(load_preset("oddball"), 9), participants=1, ch_names=("Cz", "Pz"), sfreq=100)
    window.settings.last_setup = {"kind": "replay", "replay": str(Study(tmp_path).runs()[0].vhdr)}
    window.design_experiment()
    settle(qtbot, window)
    table = window.wizard.page.markers.table
    for marker, name in {"target": "rare", "nontarget": "common"}.items():
        table.table.setCurrentCell(table.markers.index(marker), CLASS)
        editor = table.table.focusWidget()
        editor.selectAll()
        QTest.keyClicks(editor, f"{name}\r")
        qtbot.waitUntil(lambda name=name: name in (window.wizard.draft.edit.markers or {}).values(), timeout=PATIENCE)
    settle(qtbot, window)
    assert "name the classes common, rare" in window.wizard.page.notice.text


def test_a_trigger_channel_is_heard_named_and_its_amplifier_given_back(qtbot, window, tmp_path, monkeypatch):
    watched, open_source = [], registry.open_source

    def open_and_keep(settings, *more):
        source = open_source(settings, *more)
        if settings.markers:
            watched.append(source)
        return source

    monkeypatch.setattr(registry, "open_source", open_and_keep)
    setup = {"study": str(tmp_path), "kind": "brainflow", "board": "brainflow:synthetic", "protocol": "external"}
    window.settings.last_setup = setup
    wizard = window.new_recording()
    wizard.go_to(AMPLIFIER)
    qtbot.waitUntil(lambda: bool(wizard.draft.source_info), timeout=PATIENCE)
    wizard.go_to(EXPERIMENT)
    field(window, "choices.device.markers").select("channel:Marker")
    table = wizard.page.markers.table

    qtbot.waitUntil(lambda: bool(watched), timeout=PATIENCE)
    watched[0]._amplifier._session.shim.insert_marker(7)
    qtbot.waitUntil(lambda: "7" in table.markers, timeout=PATIENCE)
    table.table.item(table.markers.index("7"), CLASS).setText("tone")
    assert (table.markers, wizard.missing.text()) == (["7"], "Give the markers two or more different class names.")
    wizard.go_to(AMPLIFIER)
    qtbot.waitUntil(lambda: bool(wizard.listener.preview and wizard.listener.preview.state.info), timeout=PATIENCE)
    assert wizard.marker_listener.is_free


def test_a_subfolder_without_stimuli_is_named(tmp_path):
    for name in ("cats", "dogs", "houses/large"):
        pictures(tmp_path / name)
    (tmp_path / "cups").mkdir()
    said = class_edits.take_folders(draft := draft_of("oddball"), [tmp_path])
    assert list(draft.protocol().classes) == ["cats", "dogs"] and said.endswith("in them: cups, houses.")


@pytest.mark.parametrize(("typed", "names"), [("M1 M2", ("M1", "M2")), ("Right AUX, Cz", ("Right AUX", "Cz"))])
def test_spaces_part_reference_electrodes_but_not_a_channels_own_name(typed, names):
    Design(draft := draft_of("custom")).reference = typed
    assert draft.protocol().processing.reference == names


def test_an_epoch_without_a_baseline_is_pointed_out():
    Design(draft := draft_of("custom")).tmin = 200
    assert "no baseline" in overlap_note(draft.protocol())


def test_undone_changes_can_be_brought_back(window, page, tmp_path):
    page.stimuli.take_folders(pictures(tmp_path / "cats"), pictures(tmp_path / "dogs"))
    designed = page.draft.protocol()
    press(window, "Undo changes")
    assert page.draft.protocol() == load_preset("custom")
    press(window, "Redo changes")
    assert page.draft.protocol() == designed


def test_targets_are_kept_apart_from_the_page_and_too_many_standards_are_refused(page):
    page.fields.set("choices.protocol", "oddball")

    def order():
        return "".join(label[0] for run in page.stimuli.order.runs for label in run)

    assert len(order()) == 162 and "tt" in order()
    page.stimuli.standards.setValue(2)
    assert "tt" not in order() and "tnt" not in order() and page.draft.protocol().format == 2
    page.stimuli.standards.setValue(4)
    assert "need 8 trials" in page.stimuli.banner.text and page.stimuli.standards.value() == 2


def test_a_click_on_the_decoders_head_leaves_an_electrode_out_and_puts_it_back(window, page):
    wizard, draft = window.wizard, page.draft
    draft.set_source_info(SignalInfo(("Fz", "Cz", "Pz", "Oz"), ("eeg",) * 4, 256.0))
    draft.bads = {"Oz"}
    wizard.go_to(DECODER)
    for name, electrodes in (("Fz", ("Cz", "Pz")), ("Oz", ("Cz", "Pz")), ("Fz", None)):
        wizard.page.head.clicked.emit(name)
        assert draft.decoding().electrodes == electrodes


def test_the_number_of_items_is_singular_only_at_one(window, page):
    for protocol, text in (("mmn", "1 item"), ("oddball", "7 items")):
        field(window, "choices.protocol").select(protocol)
        assert page.stimuli.items.text() == text
