import csv
import json

import pytest

from ui.cli.main import main


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("simulated")
    words = "--paradigm ssvep --participants 2 --trials 12 --electrodes Oz,Fz,C3 --sfreq 128"
    assert main(["simulate", str(root), *words.split()]) == 0
    return [root, "--paradigm", "ssvep", "--window", 0, 2, "--jobs", 1]


def assert_labelled_simulated(folder):
    assert list(folder.iterdir())
    for path in folder.iterdir():
        with path.open(encoding="utf-8") as file:
            assert {row["simulated"] for row in csv.DictReader(file)} == {"true"}


def test_evaluate(cli, study, tmp_path):
    done = cli("evaluate", *study, "--method", "fbcca,cca", "--json", "--tables", tmp_path)
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert list(result)[:4] == ["split", "balanced_accuracy", "chance", "nodes"]
    assert (result["split"], result["chance"], result["simulated"]) == ("leave-participants-out", 0.5, True)
    assert [one["method"] for one in result["results"]] == ["fbcca", "cca"]
    assert [one["seconds"] for one in result["windows"]] == [0.5, 1, 2]
    assert result["nodes"]["all"]["balanced_accuracy"] == result["balanced_accuracy"] > 0.8
    assert_labelled_simulated(tmp_path)
    text = cli("evaluate", *study, "--method", "cca").stdout
    assert text.startswith("SIMULATED")
    assert "Bits per minute" in text


def test_a_saved_cap_can_be_used(cli, study, tmp_path):
    words = ["electrodes", *study, "--method", "cca", "--target", "80%"]
    done = cli(*words, "--save", tmp_path / "cap.json", "--json", "--tables", tmp_path / "tables")
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (result["simulated"], result["phases"]["stimulus"]["smallest_cap"]["electrodes"]) == (True, ["Oz"])
    assert_labelled_simulated(tmp_path / "tables")
    assert "has 1 electrode: Oz." in cli(*words, "--electrodes", tmp_path / "cap.json").stdout


def test_report(cli, study, tmp_path):
    done = cli("report", *study, "--method", "cca", "--no-electrodes", "--out", tmp_path / "r.html")
    assert "SIMULATED" in done.stdout
    assert "<title>SIMULATED" in (tmp_path / "r.html").read_text("utf-8")
    assert_labelled_simulated(tmp_path / "r_tables")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("evaluate --method miracle", "does not decode"),
        ("evaluate --vary k=1,2", "no option k"),
        ("evaluate --vary k", "NAME=VALUE,VALUE"),
        ("report --high-pass 61 --low-pass 63", "cannot carry the band above 61 Hz. Lower the high-pass."),
        ("evaluate --published-split", "MIRACLE's"),
        ("evaluate --folds 1", "2 or more"),
        ("evaluate --method cca --lengths 1,5", "2 s long"),
        ("evaluate --scheduler nonsense://", "No Dask scheduler answers"),
        ("electrodes --target 80", "such as 0.8"),
        ("electrodes --counts 0", "1 or more"),
    ],
)
def test_mistakes_get_one_message(cli, study, words, message):
    command, *rest = words.split()
    done = cli(command, *study, *rest)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_other_files_are_never_replaced(cli, study, tmp_path):
    for name in ("summary.csv", "notes.html"):
        (tmp_path / name).write_text("mine\n")
    assert cli("evaluate", *study, "--method", "cca", "--tables", tmp_path).returncode == 2
    assert cli("report", *study, "--out", tmp_path / "notes.html").returncode == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine\n"] * 2
