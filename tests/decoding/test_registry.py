"""Plug-ins through real entry points, with the package that the manual prints."""

import os
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import erpstudio
from erpstudio.decoding import registry
from erpstudio.live.events import Notice
from erpstudio.paradigms import get_paradigm
from erpstudio.progress import silent
from tests.live.running import replay, simulated_run
from ui.desktop.widgets.decoder_fields import method_summaries

pytestmark = pytest.mark.filterwarnings("ignore:.*SIMULATED")
MANUAL = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8").partition("## Add your own")[2]
CODE, PROJECT = (re.search(rf"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1] for kind in ("python", "toml"))


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as pip does, for this process and its children. Returns its entry points' file."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")]))

    def lay_out(code=CODE, project=PROJECT):
        project = tomllib.loads(project)["project"]
        ((group, entries),) = project["entry-points"].items()
        ((name, target),) = entries.items()
        (site / f"{target.partition(':')[0]}.py").write_text(code, "utf-8")
        (info := site / f"{project['name'].replace('-', '_')}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n")
        monkeypatch.syspath_prepend(site)
        return info / "entry_points.txt"

    yield lay_out
    registry._plugin.cache_clear()
    sys.modules.pop("lab_decoders", None)


def offered(paradigm="oddball"):
    return list(method_summaries(get_paradigm(paradigm), silent))


def test_the_manuals_plugin_trains_saves_predicts_and_is_cross_validated(install, tmp_path):
    entry_points = install()
    assert offered() == ["auto", "binned-lgbm", "xdawn"] and "xdawn" not in offered("ssvep")
    earlier, later = (simulated_run(tmp_path / "study", seed=seed) for seed in (0, 1))
    model = erpstudio.train(earlier, "oddball", method="xdawn", options={"filters": 3})
    erpstudio.save_model(model, tmp_path / "model.zip")
    assert erpstudio.predict(erpstudio.load_model(tmp_path / "model.zip"), later) == erpstudio.predict(model, later)
    assert erpstudio.evaluate(earlier, "oddball", method="xdawn")["balanced_accuracy"] > 0.6
    with pytest.raises(erpstudio.UserError, match="filters cannot be 'many'"):
        erpstudio.train(earlier, "oddball", method="xdawn", options={"filters": "many"})

    entry_points.unlink()
    with pytest.raises(erpstudio.UserError, match="xdawn, which is not installed"):
        erpstudio.load_model(tmp_path / "model.zip")


def test_the_manuals_plugin_learns_live_and_its_model_is_used_again(install, tmp_path):
    install()
    file = simulated_run(tmp_path / "source")
    _, finished = replay(file, tmp_path / "study", speed=500, method="xdawn")
    model = erpstudio.load_model(finished.model)
    assert model.method == "xdawn" and finished.scores["stimulus"].balanced_accuracy.low > 0.5
    assert np.mean([row.predicted == row.marker for row in erpstudio.predict(model, file)]) > 0.7
    other = simulated_run(tmp_path / "other", n_blocks=5, seed=1)
    assert replay(other, tmp_path / "again", speed=500, mode="model", model=finished.model)[1].scores


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import not_installed_here", "not_installed_here"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("METHOD = 1", "must be an erpstudio.Method"),
        (CODE.replace('name="xdawn"', 'name="other"'), "named 'xdawn'"),
        (CODE.replace("def pipeline", "def pipline"), "abstract"),
        (CODE.replace("Response.RARE_TARGET", '"oddball"'), "responses"),
    ],
    ids=["import", "syntax", "exit", "type", "name", "abstract", "responses"],
)
def test_a_broken_plugin_gives_one_message_and_stops_nothing_else(install, cli, caplog, code, cause):
    install(code)
    assert offered() == ["auto", "binned-lgbm"] and cause in caplog.text
    result = cli("train", "anywhere", "--paradigm", "oddball", "--method", "xdawn", "--out", "model.zip")
    assert result.returncode == 2 and len(result.stderr.splitlines()) == 1
    assert "lab-decoders" in result.stderr and cause in result.stderr


def test_a_pipeline_that_fails_live_is_told_of_once_and_the_recording_is_whole(install, tmp_path):
    install(CODE.replace("LogisticRegression()", "1 / 0"))
    session, finished = replay(simulated_run(tmp_path / "a", n_blocks=5), tmp_path / "b", speed=500, method="xdawn")
    assert sum("division by zero" in notice.text for notice in session.of(Notice)) == 1
    assert finished.kept + finished.rejected == 20


def test_a_stored_pipeline_predicts_as_it_did(install):
    install()
    sample = Path(__file__).parents[1] / "samples" / "plugin" / "pipeline-1.zip"
    decoder, stored = erpstudio.load_model(sample).phases["stimulus"].decoder, np.load(sample.with_suffix(".npz"))
    np.testing.assert_allclose(decoder.predict_proba(stored["X"]), stored["probabilities"], atol=1e-5)


def test_a_name_is_not_taken_over(install):
    install("raise SystemExit", PROJECT.replace("xdawn =", "auto ="))
    assert registry.get_method("auto").robust and offered() == ["auto", "binned-lgbm"]
    for package in ("first", "second"):
        install(project=PROJECT.replace("lab-decoders", package))
    with pytest.raises(erpstudio.UserError, match="first, second"):
        registry.get_method("xdawn")
