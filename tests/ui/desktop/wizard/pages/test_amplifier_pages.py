"""The wizard's Amplifier and Signal pages, on a real LSL stream and BrainFlow's synthetic board."""

from dataclasses import replace
from functools import partial

from erpstudio.acquisition.boards import catalogue, impedance
from erpstudio.acquisition.devices.boards import ImpedanceMode
from erpstudio.acquisition.trace import Tracer
from erpstudio.diagnostics.amplifier_check import load_trace
from tests.acquisition.outlets import Amp
from tests.ui.desktop.driving import PATIENCE, answer_file_dialog, overflow, press, settle, type_into, words
from ui.desktop.wizard.pages import signal


def go_on(qtbot, wizard):
    qtbot.waitUntil(wizard.next.isEnabled, timeout=PATIENCE)
    wizard.next.click()


def open_amplifier_page(qtbot, window, study, **choices):
    window.settings.last_setup = choices
    press(window, "New recording")
    type_into(window, "choices.study", str(study))
    press(window, "person.consent")
    go_on(qtbot, window.wizard)
    qtbot.waitUntil(lambda: window.wizard.draft.source_info is not None, timeout=PATIENCE)
    return window.wizard


def test_biosemis_cap_is_offered_and_the_amplifier_is_tested(qtbot, window, tmp_path, monkeypatch, request):
    monkeypatch.setattr(signal, "Tracer", partial(Tracer, 5))
    sender = Amp(labels=[f"A{number}" for number in range(1, 33)])
    request.addfinalizer(sender.stop)
    wizard = open_amplifier_page(qtbot, window, tmp_path / "study", stream=f"lsl:{sender.name}")
    assert "BioSemi's sockets" in words(window) and "`" not in words(window)
    offered = [action for action in wizard.page.map.caps.actions() if action.isVisible() and "BioSemi" in action.text()]
    assert [action.text() for action in offered] == ["BioSemi (32)", "BioSemi (16)"]
    offered[0].trigger()
    assert wizard.draft.good_electrodes()[::31] == ["Fp1", "Cz"] and "sockets" not in words(window)
    go_on(qtbot, wizard)

    press(window, "Test the amplifier")
    settle(qtbot, window)
    assert "Losses: None" in words(window) and "Unit: µV" in words(window) and "sockets" not in words(window)
    assert "256.00 Hz, where it declares 256 Hz" in words(window) and overflow(window) == (0, 0)
    press(window, "Save the test…")
    answer_file_dialog(window, tmp_path / "test.json")
    assert load_trace(tmp_path / "test.json").device == sender.name


def test_impedances_are_measured_when_asked_for(qtbot, window, tmp_path, monkeypatch):
    board = catalogue.find_board("synthetic")  # which fills two resistance rows at all times
    board = replace(board, family=replace(board.family, impedance=ImpedanceMode()))
    monkeypatch.setattr(catalogue, "brainflow_boards", lambda: (board,))
    monkeypatch.setattr(impedance, "_MEASURING_SECONDS", 0.5)
    wizard = open_amplifier_page(qtbot, window, tmp_path / "study", kind="brainflow", board=board.source)
    go_on(qtbot, wizard)
    qtbot.waitUntil(lambda: bool(wizard.listener.state.quality), timeout=PATIENCE)
    assert not wizard.listener.state.impedances
    press(window, "Measure impedances")
    qtbot.waitUntil(lambda: sum("1 kΩ" in row for row in wizard.page.table.texts) == 2, timeout=PATIENCE)
