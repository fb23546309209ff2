import pytest

from erpstudio.live import events
from erpstudio.live.events import Notice
from erpstudio.processing.signal import Event
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.tree import ClassTree
from tests.ui.desktop.live.scripted import ScriptedSession
from ui.desktop.live.alerts import WARNING_SECONDS, Alerts
from ui.desktop.live.model import LiveModel, Topic


def fed(*arguments, **options):
    session = ScriptedSession(*arguments, **options)
    model = LiveModel(session.setup)
    session.subscribe(model.apply)
    session.begin()
    return session, model


def test_trigger_codes_get_their_class_and_its_colour_and_notes_reach_the_log():
    session, model = fed(load_preset("oddball").changed(events={"2": "target"}))
    note = Event(64, "note", details={"text": "sneezed"})
    session.stream(128, Event(3, "2"), Event(9, "outcome"), Event(20, "BAD_gap", 30), note)
    flags = [(flag.text, flag.colour, flag.n_samples) for flag in model.traces.flags]
    assert flags == [("target", model.colours["target"], 0), ("BAD_gap", "", 30), ("sneezed", "", 0)]
    assert (model.alerts.log[-1].seconds, model.alerts.log[-1].text) == (0.5, "sneezed")


def test_a_warning_that_waited_its_turn_gets_its_own_time_in_view():
    session, model = fed()
    for text in "abc":
        session.emit(events.Notice("warning", text))
    seen = []
    for seconds in (1, WARNING_SECONDS, 2 * WARNING_SECONDS - 1, 2 * WARNING_SECONDS):
        session.report(seconds=seconds)
        seen.append("".join(notice.text for notice in model.alerts.shown))
    assert seen == ["cb", "a", "a", ""]


def test_changes_are_told_once():
    session, model = fed()
    model.take_changes()
    session.play(3)
    assert {Topic.AVERAGES, Topic.PREDICTION, Topic.SCORE, Topic.MODEL} <= model.take_changes()
    assert not model.take_changes()


@pytest.mark.parametrize(("source", "badge"), [("simulated", "SIMULATED"), ("replay:x", "REPLAY"), ("lsl:amp", "")])
def test_the_badge_shows_before_any_eeg(source, badge):
    assert LiveModel(ScriptedSession(source=source).setup).badge == badge


@pytest.mark.parametrize(("names", "site"), [(("Fz", "Pz"), "Pz"), (("AF7", "EEG P3-A1"), "EEG P3-A1"), ("xy", "x")])
def test_the_first_electrode_shown_is_the_nearest_to_the_response(names, site):
    assert fed(ch_names=names)[1].site.name == site


def test_the_averages_start_at_the_first_node_with_two_branches_to_compare():
    session, model = fed("categories")
    session.n_trials, shown = 1, []
    for name in ("adult", "animal", "word"):
        session.average("stimulus", name)
        shown.append(model.shown_names)
    assert shown[1:] == [("animal", "human"), ("living", "not living")]
    model.select_node("face")
    session.average("stimulus", "music")
    assert model.shown_names == ("adult", "infant")


def test_a_model_of_some_classes_is_drawn_on_the_whole_tree():
    session, model = fed("categories")
    session.emit(events.Retrained("stimulus", 6, 0.1, session.tree.pruned(["adult", "word"]), session.ch_names, {}))
    assert model.tree == session.tree
    assert model.node == "picture"


def test_a_score_is_not_shown_on_another_decision_of_the_same_name():
    session, model = fed("ssvep-rest")
    session.play(12)
    assert "all" in model.node_scores
    own = ClassTree({"all": ("rest", "flicker"), "flicker": tuple(set(model.classes) - {"rest"})})
    session.emit(events.Retrained("stimulus", 12, 0.1, own, session.ch_names, {}))
    assert model.tree == own
    assert not model.node_scores


def test_a_warning_retires_by_itself_but_an_alarm_must_be_dismissed():
    session, model = fed()
    alarm, warning = events.Notice("alarm", "The disk is full."), events.Notice("warning", "Fp1 is flat.")
    for notice in (alarm, warning, events.Notice("info", "Fine.")):
        session.emit(notice)
    assert model.alerts.active == [alarm, warning]
    session.report(seconds=WARNING_SECONDS + 1)
    assert model.alerts.active == [alarm]
    model.alerts.dismiss(alarm)
    assert not model.alerts.active
    assert len(model.alerts.log) == 3


def test_a_fault_lasts_exactly_as_long_as_the_status_says():
    session, model = fed()
    notice = events.Notice("alarm", "No EEG.", "signal")
    session.emit(notice)
    session.report(state="no signal")
    model.alerts.dismiss(notice)
    assert model.alerts.active == [notice]
    session.report(state="recording")
    assert not model.alerts.active


def test_live_alerts_and_the_log_name_no_setting():
    alerts = Alerts()
    alerts.add(Notice("warning", "The markers name no class. Map them with `events`, as in 1=target."))
    advice = "Markers are given their classes under “Markers”, in a recording or in an analysis."
    said = f"The markers name no class. {advice}"
    assert alerts.active[0].text == alerts.log[0].text == said
