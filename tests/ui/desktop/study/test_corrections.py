"""Sessions and corrections in the real window."""

from datetime import UTC, datetime

import pytest
from PySide6.QtWidgets import QDialog

from erpstudio.storage.bids.changes.edits import set_details
from erpstudio.storage.bids.study import Study
from tests.analysis.cross_validation.test_sessions import add_run
from tests.ui.desktop.driving import field, overflow, press, settle, type_into, words
from ui.desktop.wizard.steps import STEPS


@pytest.fixture
def study(tmp_path):
    for code, session, day in (("01", None, 10), ("01", "02", 20), ("02", "01", 12)):
        add_run(tmp_path / "study", code, session, day, n_each=12)
    return Study(tmp_path / "study")


def answer(qtbot, view, opener, verb, **texts):
    press(view, opener)
    (dialog,) = [one for one in view.findChildren(QDialog) if one.isVisible()]
    for path, text in texts.items():
        type_into(dialog, path, text)
    press(dialog, verb)
    settle(qtbot, view)
    return dialog


def test_a_study_is_corrected_and_tested_on_its_later_session(qtbot, window, study):
    window.open_study(study.root)
    view, runs = window.page, window.page.runs
    settle(qtbot, view)
    when = f"{datetime(2024, 3, 20, tzinfo=UTC).astimezone():%Y-%m-%d %H:%M}"
    assert runs.table.texts[1][:2] == ["01", "02"] and runs.table.texts[1][-3:-1] == [when, "yes"]
    runs.table.selectRow(0)
    answer(qtbot, view, "Name or move the session…", "Rename", session="01")
    runs.people.selectRow(0)
    dialog = answer(qtbot, view, "Correct the code…", "Rename", code="02")
    assert "never merged" in dialog.bar.banner.text
    dialog.reject()
    answer(qtbot, view, "Correct the code…", "Rename", code="007")
    runs.people.selectRow(0)
    answer(qtbot, view, "Edit details…", "Save", group="patient", new_column="site", new_value="north")
    assert runs.people.texts[0] == ["007", "2", "2", "patient", "–", "–", "–", "north", ""]
    runs.people.selectRow(1)
    answer(qtbot, view, "Exclude them…", "Exclude", reason="withdrew")
    assert [row[:2] for row in runs.table.texts] == [["007", "01"], ["007", "02"], ["02", "01"]]
    assert runs.table.texts[2][-1] == "Excluded: withdrew" and overflow(window) == (0, 0)

    view.tabs.setCurrentWidget(view.methods)
    field(view.methods, "split").select("sessions")
    press(view, "Compare")
    settle(qtbot, view)
    assert view.methods.scored.evaluation.split == "later-session"
    assert "without 1 excluded run" in words(view.methods) and "withdrew" in view.methods.bar.banner.text
    view.tabs.setCurrentWidget(runs)
    runs.people.selectRow(1)
    press(view, "Include them again")
    settle(qtbot, view)
    assert not study.exclusions().reasons and "Excluded" not in runs.table.texts[2][-1]


def test_the_wizard_offers_a_returning_participant_their_next_session_and_own_runs(window, study):
    set_details(study, "02", {"site": "north"})
    wizard = window.new_recording(study.root)
    draft = wizard.draft
    draft.choices.kind, draft.choices.mode = "simulated", "own"
    assert (draft.person.code, draft.session) == ("03", "01") and "no earlier run" in STEPS[4].missing(draft)
    type_into(wizard, "person.code", "01")
    assert draft.session == "03" and "This is a new session" in words(wizard) and not STEPS[4].missing(draft)
    type_into(wizard, "session", "day 3")
    assert "such as day3" in STEPS[0].missing(draft)
    type_into(wizard, "session", "ses-day3")
    type_into(wizard, "person.group", "control")
    type_into(wizard, "columns.site", "far south")
    setup = draft.setup()
    assert setup.participant.columns == {"site": "far south"} and overflow(window) == (0, 0)
    assert (setup.session, setup.participant.group, setup.decoding.mode) == ("day3", "control", "own")
    draft.resume(study.recover(study.runs()[1]))
    assert draft.session == "02"


def test_an_age_is_recalled_within_its_session_and_asked_again_at_a_new_one(qtbot, window, study):
    set_details(study, "01", {"age": "24.5"})
    window.open_study(study.root)
    view = window.page
    view.runs.people.selectRow(0)
    answer(qtbot, view, "Edit details…", "Save", age1="25")
    assert "24.5, 25" in view.runs.people.texts[0]
    wizard = window.new_recording()
    wizard.use_study(study.root)
    type_into(wizard, "person.code", "01")
    assert (wizard.draft.session, wizard.draft.person.age) == ("03", None)
    assert "It was 24.5 at first, 25 at 02." in words(wizard) and len(wizard.page.runs.texts) == 2
    type_into(wizard, "session", "02")
    assert field(wizard, "person.age").text() == "25 years"


def test_a_visit_under_the_wrong_code_is_moved_in_the_window(qtbot, window, study):
    window.open_study(study.root)
    window.page.runs.table.selectRow(2)
    answer(qtbot, window.page, "Name or move the session…", "Rename", session="03", code="01")
    assert [(run.subject, run.session) for run in study.runs()] == [("01", ""), ("01", "02"), ("01", "03")]


def test_averages_that_were_made_before_an_exclusion_are_made_again(qtbot, window, study):
    window.open_study(study.root)
    view = window.page
    view.tabs.setCurrentWidget(view.averages)
    settle(qtbot, view)
    assert list(view.averages.result.participants) == ["01", "02"]
    view.tabs.setCurrentWidget(view.runs)
    view.runs.people.selectRow(1)
    answer(qtbot, view, "Exclude them…", "Exclude", reason="withdrew")
    view.tabs.setCurrentWidget(view.averages)
    settle(qtbot, view)
    assert list(view.averages.result.participants) == ["01"]
