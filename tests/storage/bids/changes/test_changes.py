"""Correcting a study: each change is whole or absent, and leaves BIDS that other programs accept."""

import errno
import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from erpstudio.errors import UserError
from erpstudio.storage.bids.changes.edits import exclude, include, set_details
from erpstudio.storage.bids.changes.moving import move_session
from erpstudio.storage.bids.changes.renaming import rename_participant, rename_session
from erpstudio.storage.bids.importing import import_files
from erpstudio.storage.bids.locks import results_pending
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.recorder import Recorder
from erpstudio.storage.bids.sessions import ages_by_session
from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.inputs import find_included, find_inputs
from erpstudio.storage.readers.registry import read_file
from tests.analysis.studies import write_averages
from tests.storage.made import EVENTS, INFO, feed, noise, record, start, validator_errors

SAMPLES = Path(__file__).parents[3] / "samples"
LATER = "sub-01_ses-02_task-oddball_run-01"


@pytest.fixture
def study(tmp_path):
    """A study of format 1 that has gained a session, results, an exclusion and a participant with a similar code."""
    study = Study(shutil.copytree(SAMPLES / "study" / "format-1", tmp_path / "study"))
    run = record(study.root, session="02", n_samples=1100)
    run.derivative("predictions.tsv").write_text(f"file\n{run.vhdr.relative_to(study.root).as_posix()}\n")
    record(study.root, code="011", n_samples=1200)
    exclude(study, [LATER], "fell asleep")
    return study


def contents(root):
    """Return every file that is not hidden."""
    files = (path.relative_to(root) for path in root.rglob("*") if path.is_file())
    return {path.as_posix(): (root / path).read_bytes() for path in files if "/." not in f"/{path.as_posix()}"}


def test_corrections_leave_valid_bids_and_the_same_eeg(study, tmp_path):
    import_files(study, [write_averages(tmp_path / "ave", n=1)], task="erp", session="02")
    before = [read_file(run.vhdr).read(0, 1000) for run in study.runs() if run.subject == "01"]
    set_details(study, "01", {"sex": "F", "group": "control", "age": "31", "years_of_music": "4", "site": "=A1"})
    rename_participant(study, "sub-01", "P7")
    rename_session(study, "P7", "", "01")
    rename_session(study, "P7", "02", "post")
    record(study.root, code="011", session="02")
    assert validator_errors(study.root) == []
    runs = [run for run in study.runs() if run.subject == "P7"]
    assert [run.session for run in runs] == ["01", "post"] and read_file(runs[1].vhdr).events == EVENTS
    for run, data in zip(runs, before, strict=True):
        path = mne_bids.BIDSPath("P7", run.session, "oddball", run="01", root=study.root, datatype="eeg")
        raw = mne_bids.read_raw_bids(path, verbose="error")
        np.testing.assert_allclose(raw.get_data()[:3, :1000], data[:3], rtol=1e-6)
        assert raw.info["subject_info"]["sex"] == 2 and run.metadata()["status"] == "finished"
    person = study.enrolled()["P7"]
    assert (person.group, person.consent, person.columns) == ("control", True, {"years_of_music": "4", "site": "'=A1"})
    assert study.exclusions().reasons == {runs[1].name: "fell asleep"}
    assert (study.root / runs[1].derivative("predictions.tsv").read_text().split()[1]).exists()
    assert [path.name for path in study.imported()] == ["sub-P7_ses-post_task-erp_run-01_ave.fif"]
    assert not [name for name in contents(study.root) if "sub-01_" in name or "sub-01/" in name]


def test_renaming_back_restores_every_byte_even_without_hard_links(study, monkeypatch):
    before = contents(study.root)
    rename_participant(study, "01", "02")

    def refuse(*_):
        raise OSError(errno.EPERM, "no links on this disk")

    monkeypatch.setattr(os, "link", refuse)
    rename_participant(study, "02", "01")
    assert contents(study.root) == before


_DYING = """
import os, shutil, sys
from erpstudio.storage.bids.changes.renaming import rename_participant
from erpstudio.storage.bids.study import Study
import filelock

def die_at(step):
    def counted(call):
        def wrapper(*args, **more):
            nonlocal step
            if (step := step - 1) < 0:
                os._exit(9)
            return call(*args, **more)
        return wrapper
    os.replace, shutil.rmtree = counted(os.replace), counted(shutil.rmtree)

for step in range(99):
    root = shutil.copytree(sys.argv[1], f"{sys.argv[1]}-{step}")
    if not os.fork():
        die_at(step)
        rename_participant(Study(root), "01", "02")
        os._exit(0)
    if not os.wait()[1]:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks a process for each step")
def test_a_crash_at_any_step_leaves_the_study_all_old_or_all_new(study):
    subprocess.run([sys.executable, "-c", _DYING, study.root], check=True)
    old = contents(study.root)
    rename_participant(study, "01", "02")
    outcomes, torn = [], 0
    for step, root in enumerate(sorted(study.root.parent.glob("study-*"), key=lambda one: int(one.name[6:]))):
        torn += contents(root) not in (old, contents(study.root))
        find_inputs([root]) if step % 2 else Study(root).runs()
        outcomes.append([old, contents(study.root)].index(contents(root)))
    assert outcomes == sorted(outcomes) and outcomes[-2:] == [1, 1] and torn >= 9


def test_a_file_that_another_program_holds_undoes_the_change(study, monkeypatch):
    before, replace = contents(study.root), os.replace
    for failing in range(2, 12):
        calls = itertools.count()

        def held(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise PermissionError(errno.EACCES, "in use")
            replace(source, target)

        monkeypatch.setattr(os, "replace", held)
        with pytest.raises(UserError):
            rename_participant(study, "01", "02")
        assert contents(study.root) == before


def test_nothing_touches_a_run_that_is_being_recorded(study):
    recorder = start(study.root, session="03")
    feed(recorder, noise(6, 300))
    changes = [
        lambda: rename_participant(study, "01", "02"),
        lambda: rename_session(study, "01", "03", "04"),
        lambda: exclude(study, [recorder.run.name], "no"),
    ]
    for change in changes:
        with pytest.raises(UserError, match=f"{recorder.run.name} is being recorded"):
            change()
    rename_participant(study, "011", "12")
    with results_pending(recorder.run):
        recorder.close()
        with pytest.raises(UserError, match="is being recorded"):
            changes[0]()
    changes[0]()
    assert [one.code for one in study.participants()] == ["02", "12"]


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (rename_participant, ("01", "011"), "never merged"),
        (rename_participant, ("01", "../x"), "letters"),
        (rename_participant, ("9", "02"), "no participant 9"),
        (rename_session, ("01", "", "02"), "never merged"),
        (rename_session, ("01", "07", "08"), "no session 07"),
        (set_details, ("01", {"group": "a", "sex": "yes"}), "female, male or other"),
        (set_details, ("01", {"age": "-3"}), "number of years"),
        (set_details, ("01", {"Participant_ID": "x"}), "cannot be called"),
        (set_details, ("01", {"a\tb": "x"}), "cannot be called"),
        (exclude, (["01"], " \n"), "needs a"),
        (exclude, (["011", "sub-01_task-x_run-01"], "why"), "no run called"),
        (include, (["01"],), "not excluded"),
    ],
)
def test_a_refused_change_changes_nothing(study, change, arguments, message):
    before = contents(study.root)
    with pytest.raises(UserError, match=message):
        change(study, *arguments)
    assert contents(study.root) == before


def test_another_programs_table_keeps_its_spelling(tmp_path):
    (tmp_path / "participants.tsv").write_text("participant_id\tsex\tGroup\tage\nsub-01\tM\tA\t25.5\n")
    levels = {
        "sex": {"Levels": {"F": "female", "M": "male"}},
        "Group": {"Levels": {"A": "first"}},
        "kg": {"Units": "kg"},
    }
    (tmp_path / "participants.json").write_text(json.dumps(levels))
    Recorder(tmp_path, Study(tmp_path).enrolled()["01"], "rest", INFO).close()
    Recorder(tmp_path, Participant(code="02", sex="female", group="B"), "rest", INFO).close()
    assert (tmp_path / "participants.tsv").read_text().splitlines()[1:] == ["sub-01\tM\tA\t25.5", "sub-02\tF\tB\tn/a"]
    assert list(json.loads((tmp_path / "participants.json").read_text())["Group"]["Levels"]) == ["A", "B"]
    with pytest.raises(UserError, match="Give a number, in kg"):
        set_details(Study(tmp_path), "01", {"kg": "heavy"})


def test_exclusions_hold_however_the_files_are_named_and_can_be_undone(study, tmp_path):
    later = study.runs()[1]
    averages = shutil.copy(next(write_averages(tmp_path / "ave", n=1).iterdir()), later.derivative("ave.fif"))
    exclude(study, ["011"], "left-handed")
    for paths in ([study.root], [*(run.vhdr for run in study.runs()), averages]):
        warnings = []
        assert [entry.path for entry in find_included(paths, warnings)] == [study.runs()[0].vhdr]
        assert ["fell asleep" in warnings[0], "Participant 011" in warnings[1], len(warnings)] == [True, True, 2]
    with pytest.raises(UserError, match="Nothing else is left"):
        find_included([study.root / "sub-011"], [])
    import_files(tmp_path / "copy", [study.root])
    assert len(find_included([tmp_path / "copy"], [])) == 1
    include(study, ["011", later.vhdr.name])
    assert len(find_included([study.root], warnings := [])) == 3 and not warnings


def test_exclusions_of_format_1_open_and_damaged_ones_are_refused(study):
    path = study.root / "sourcedata" / "exclusions.json"
    shutil.copy(SAMPLES / "exclusions" / "format-1.json", path)
    assert [study.exclusions().reason(run) for run in study.runs()] == ["", "fell asleep", "withdrew"]
    for text, message in (('{"format": 2}', "Update ERP Studio"), ('{"excluded": []}', "Mend it"), ("{", "Mend it")):
        path.write_text(text)
        with pytest.raises(UserError, match=message):
            find_included([study.root], [])


def test_a_visit_under_the_wrong_code_moves_with_its_results_age_and_exclusion(study):
    set_details(study, "011", {"age": "40"})
    eeg = sorted(data for name, data in contents(study.root).items() if name.endswith(".eeg"))
    before = contents(study.root)
    with pytest.raises(UserError, match="has a session 02 already"):
        move_session(study, "011", "", "01", "02")
    assert contents(study.root) == before

    move_session(study, "011", "", "01", "03")
    move_session(study, "01", "02", "05", "01")
    assert [(run.subject, run.session) for run in study.runs()] == [("01", ""), ("01", "03"), ("05", "01")]
    assert not [name for name in contents(study.root) if "sub-011" in name or "ses-02" in name]
    assert list(people := study.enrolled()) == ["01", "05"]
    assert ages_by_session(study.runs(), people["01"])["03"] == 40
    moved = study.runs()[-1]
    assert study.exclusions().reasons == {moved.name: "fell asleep"} and read_file(moved.vhdr).n_samples == 1100
    assert moved.derivative("predictions.tsv").read_text().split()[1] == f"sub-05/ses-01/eeg/{moved.vhdr.name}"
    assert sorted(data for name, data in contents(study.root).items() if name.endswith(".eeg")) == eeg
    assert validator_errors(study.root) == []


def test_a_spreadsheets_bare_codes_are_recognised_and_none_of_its_rows_is_lost(study):
    (table := study.root / "participants.tsv").write_text(
        "participant_id;age;site\n01;24;Bern\n011;30;Chur\n;41;Biel\n"
    )
    set_details(study, "01", {"site": "Thun"})
    assert table.read_text().splitlines()[1:] == ["sub-01\t24\tThun", "sub-011\t30\tChur", "n/a\t41\tBiel"]
    assert {code: person.age for code, person in study.enrolled().items()} == {"01": 24, "011": 30}


def test_details_under_a_bare_code_follow_its_correction(study):
    (study.root / "participants.tsv").write_text("participant_id\tage\n01\t24\n011\t30\n")
    rename_participant(study, "01", "07")
    assert {code: person.age for code, person in study.enrolled().items()} == {"07": 24, "011": 30}


@pytest.mark.parametrize(
    "text",
    [
        "```tsv\nparticipant_id\tage\nsub-01\t24\n```\nNote: 02 withdrew\n",
        "| participant_id | age |\n|---|:-:|\n| sub-01 | 24 |\n| Note: 02 withdrew | |\n",
    ],
)
def test_a_line_that_cannot_be_a_participant_is_none_and_a_note_is_kept(study, text):
    (table := study.root / "participants.tsv").write_text(text)
    assert {code: person.age for code, person in study.enrolled().items()} == {"01": 24, "011": None}
    set_details(study, "01", {"age": "25"})
    assert table.read_text().splitlines()[1:] == ["sub-01\t25", "Note: 02 withdrew\tn/a", "sub-011\tn/a"]
