"""The methods paragraph."""

from tests.analysis.erp.made import PLAIN, write_participant


def test_the_methods_account_for_every_trial_and_a_doubtful_response_is_told(tmp_path, cli):
    table = write_participant(tmp_path, "01").with_name("sub-01_task-faces_events.tsv")
    events = [(0.05, "a"), (0.5, "S  8"), (3, "a"), (3.4, "S  8"), (5, "a"), (7, "a"), (8, "b"), (8.4, "S  8")]
    rows = (f"{onset}\t0\t{label}\n" for onset, label in [*events, (51.5, "a")])
    table.write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    words = ("average", tmp_path, *PLAIN, "--events", "a=a", "--responses", 8, "--out", tmp_path / "derivatives")
    (tmp_path / "derivatives").mkdir()
    (tmp_path / "derivatives" / "sub-99_ave.fif").touch()
    done = cli(*words)
    assert "In 1 of the trials, the marker b comes before the response" in done.stderr
    assert "also holds sub-99_ave.fif" in done.stderr and "began before the recording" in done.stdout
    assert "(1 of 4). 1 further epoch ran past the end" in done.stdout
    assert "2 trials had no response" in cli(*words, "--lock", "response").stdout
