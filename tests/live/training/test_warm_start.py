"""A returning participant's live model."""

from erpstudio.live.events import Notice, Predicted, Retrained
from erpstudio.storage.bids.changes.edits import exclude
from erpstudio.storage.bids.study import Study
from tests.live.running import Watched, simulated_run
from ui.cli.commands import record
from ui.cli.main import main


def test_a_second_session_starts_from_the_participants_own_included_runs(tmp_path, monkeypatch):
    study = Study(tmp_path / "study")
    for code, n_blocks in (("01", 10), ("01", 3), ("02", 4)):
        simulated_run(study.root, n_blocks=n_blocks, code=code, seed=n_blocks)
    exclude(study, [study.runs()[1].name], "loose cap")
    file, sessions = simulated_run(tmp_path / "source", n_blocks=4, seed=7), []
    monkeypatch.setattr(record, "Session", lambda setup: sessions.append(Watched(setup)) or sessions[0])
    words = ["--study", str(study.root), "--subject", "01", "--task", "oddball", "--session", "02", "--from-own"]
    assert main(["record", "--source", f"replay:{file}", "--speed", "60", "--paradigm", "oddball", *words]) == 0
    (session,) = sessions
    assert len(session.of(Predicted)) == 16, session.of(Notice)
    assert [session.of(Retrained)[index].n_trials for index in (0, -1)] == [40, 56]
    (run,) = [run for run in study.runs() if run.session == "02"]
    assert all(run.derivative(suffix).exists() for suffix in ("model.zip", "ave.fif", "predictions.tsv"))
    assert run.metadata()["replayed"]
