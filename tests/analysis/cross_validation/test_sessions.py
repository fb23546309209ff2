"""Testing on a later session, and leaving out what a study excludes."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest

import erpstudio
from erpstudio.analysis.cross_validation.validation import CrossValidation
from erpstudio.analysis.dataset.dataset import config_for
from erpstudio.analysis.dataset.loading import open_files
from erpstudio.errors import TooLittleData
from erpstudio.progress import silent
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.recorder import Recorder
from erpstudio.storage.readers.registry import read_file
from tests.analysis.studies import request, write_run
from ui.cli.main import main


def add_run(root, code, session, day, **planted):
    source = root.parent / f"{code}-{session}-{day}_raw.fif"
    recording = read_file(write_run(source, seed=[int(code), day], **planted))
    dated = datetime(2024, 3, day, tzinfo=UTC)
    recorder = Recorder(root, Participant(code=code), "oddball", recording.info, dated=dated, session=session)
    for block in recording.blocks(10_000):
        recorder.write(block)
    recorder.close()
    return recorder.run


@pytest.fixture
def study(tmp_path):
    """The alphabet would put these sessions in another order. Participant 03 came once."""
    for code in ("01", "02"):
        for session, day in ((None, 1), ("pre", 2), ("post", 3), ("post", 4)):
            add_run(tmp_path / "study", code, session, day, n_each=10)
    add_run(tmp_path / "study", "03", "pre", 2, n_each=10)
    return tmp_path / "study"


def test_each_participant_is_tested_on_their_last_session_only(study):
    asked = request(study)
    files = open_files(asked)
    validation = CrossValidation(files, {"auto": config_for(files, asked)}, "sessions", 5)
    batches = list(validation.batches(silent))
    assert len(batches) == 2
    for batch in batches:
        (job,), later = batch.jobs, np.char.find(batch.trials.files.astype(str), "ses-post") >= 0
        assert (list(job.test), list(job.train)) == (list(np.flatnonzero(later)), list(np.flatnonzero(~later)))
        assert len(job.test) == len(job.train) == 40 and not job.crossed
    assert "the last (post) tested it, within each of 2" in validation.description
    assert any("Participant 03 is left out. There is only one session" in text for text in validation.warnings)
    with pytest.raises(TooLittleData, match="only one session"):
        erpstudio.evaluate(study / "sub-03", "oddball", split="sessions")


def test_an_effect_that_lasts_is_found_in_the_later_session(study):
    result = erpstudio.evaluate(study, "oddball", split="sessions")
    assert result["split"] == "later-session" and result["balanced_accuracy"] > 0.85


@pytest.mark.parametrize(("earlier", "later"), [(0, 0), (0, 8), (8, 0)])
def test_nothing_is_found_unless_both_sessions_have_the_effect(tmp_path, earlier, later):
    """With an effect in the later session alone, any leak of its trials into training would show."""
    for code in range(1, 9):
        for day, microvolts in ((1, earlier), (2, later)):
            add_run(tmp_path / "study", f"{code:02}", f"{day}", day, microvolts=microvolts, n_each=15)
    result = erpstudio.evaluate(tmp_path / "study", "oddball", split="sessions")
    assert abs(result["balanced_accuracy"] - 0.5) < 0.15


def test_every_command_leaves_out_what_is_excluded_and_says_so(study, tmp_path, capsys):
    def command(*words):
        assert main([str(word) for word in words]) == 0
        return capsys.readouterr()

    command("study", "rename", study, "02", "20")
    command("study", "rename-session", study, "20", "first")
    command("study", "set", study, "20", "group=patient", "site=north")
    command("study", "exclude", study, "20", "--reason", "moved <a lot>")
    listed = json.loads(command("study", "list", study, "--json").out)
    assert listed["participants"]["20"] == {"group": "patient", "site": "north"}
    assert {run["session"] for run in listed["runs"] if run["excluded"]} == {"first", "pre", "post"}
    assert "moved <a lot>" in command("study", "list", study).out
    data, model = (study, "--paradigm", "oddball"), tmp_path / "model.zip"
    outputs = [
        command("evaluate", *data, "--split", "sessions", "--jobs", 1, "--json"),
        command("train", *data, "--out", model),
        command("predict", model, study, "--out", tmp_path / "rows.csv"),
    ]
    assert all("Participant 20 is excluded" in one.err and "moved <a lot>" in one.err for one in outputs)
    assert "within each" not in outputs[0].out and "sub-20" not in (tmp_path / "rows.csv").read_text()
    command("study", "include", study, "20")
    assert "within each of 2" in command("evaluate", *data, "--split", "sessions", "--jobs", 1).out
