"""The ERP part of erpstudio report."""

import html
import json
import runpy

import mne
import pytest

import erpstudio
from erpstudio.analysis.simulation import simulate_study
from erpstudio.protocol.demo_forms import quick_form
from erpstudio.protocol.loading import load_preset
from tests.analysis.erp.made import (
    CAP,
    rows_of,
)


def test_a_report_that_measures_cleans_as_measure_does(tutorial, cli, tmp_path):
    words = ("--component", "P3", "--responses", "rt", "--join", "all=square", "--no-electrodes", "--jobs", 1)
    cli("report", tutorial, *words, "--out", tmp_path / "r.html")
    text = html.unescape((tmp_path / "r.html").read_text("utf-8"))
    assert "markers were 3008 ms apart" in text and "Nothing was validated" in text  # a key press is no trial
    assert "Trials kept</span><b>80<" in text
    ours = [float(row["mean_uv"]) for row in rows_of(tmp_path / "r_tables" / "measures.csv")]
    expected = erpstudio.measure(tutorial, component="P3", classes=["square"])[0]["mean_uv"]
    assert ours == pytest.approx([expected] * 2, abs=0.001)


def test_the_report_tells_what_happened_and_what_was_done(cli, tmp_path):
    root = tmp_path / "study"
    simulate_study(root, quick_form(load_preset("oddball")), participants=1, ch_names=CAP[:4], sfreq=64)
    facts, journal, table = (next(root.rglob(name)) for name in ("*_run.json", "*_markers.jsonl", "*_events.tsv"))
    facts.write_text(json.dumps(json.loads(facts.read_text()) | {"next_trial": 3, "timing_verified": False}))
    facts.with_name(facts.name.replace("run.json", "schedule.json")).write_text('{"trials": [1, 2, 3, 4]}')
    last = max(float(line.split()[0]) for line in table.read_text().splitlines() if "target" in line)
    with table.open("a") as file, journal.open("a") as sent:
        file.write(f"2.0\t0\t128\tnote\n{last + 0.3}\t0\t0\tkey\n")
        note = {"sample": 128, "label": "note", "n_samples": 0, "timestamp": 0, "details": {"text": "<b>sneezed"}}
        sent.write(json.dumps(note) + "\n")
    words = ("--no-electrodes", "--jobs", 1, "--channels", "F3", "--measure-window", 0.3, 0.5, "--step", 80, "--script")
    done = cli(
        "report", root, *words, "--responses", "key", "--classes", "target", "nontarget", "--out", tmp_path / "r.html"
    )
    assert done.returncode == 0, done.stderr
    text = html.unescape((tmp_path / "r.html").read_text("utf-8"))
    parts = ["after trial 3 of 4", "timing is unverified", "0:02: <b>sneezed", "Welch t test", 'id="behaviour"']
    parts += ['id="decoding"', "eye movements were not corrected", "stepped by over 80 µV"]
    assert [part for part in parts if part not in text] == []
    assert [text.index(part) for part in parts] == sorted(text.index(part) for part in parts) and "`" not in text
    with mne.use_log_level("error"):
        runpy.run_path(str(tmp_path / "r_tables" / "erps.py"))
    ours, theirs = (rows_of(tmp_path / "r_tables" / name) for name in ("measures.csv", "erps_means.csv"))
    assert [float(row["mean_uv"]) for row in theirs] == pytest.approx(
        [float(row["mean_uv"]) for row in ours], abs=0.001
    )
