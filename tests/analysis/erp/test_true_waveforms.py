"""What the commands show and save, against MNE's own pipeline and planted responses."""

import csv
import html
import json
import re
from dataclasses import replace

import mne
import numpy as np
import pytest

from erpstudio.acquisition.source import SourceSettings
from erpstudio.decoding.choices import DecoderChoices
from erpstudio.decoding.config import DecoderConfig
from erpstudio.live.config import DecodingConfig, SessionConfig
from erpstudio.live.events import Averaged, Notice
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.model_file import load_model
from erpstudio.storage.readers.registry import read_file
from tests.analysis.erp.made import write_imagery
from tests.analysis.studies import grand_averages, request, write_averages, write_run
from tests.live.running import Watched


def by_mne(path, band=(0.1, 30)):
    raw = mne.io.read_raw(path, preload=True, verbose="error").filter(*band, verbose="error")
    return mne.Epochs(raw, tmin=-0.2, tmax=0.8, verbose="error")["square"].average(["Pz"])


def replay(path, protocol, study, mode="off"):
    source = SourceSettings(source=f"replay:{path}", speed=1000)
    protocol = protocol.changed(presentation=None)
    chosen = {"protocol": protocol, "decoding": DecodingConfig(mode=mode)}
    with Watched(
        SessionConfig(study=study, participant=Participant(code="01"), task="t", source=source, **chosen)
    ) as session:
        return session, session.wait(240)


def test_the_report_the_live_view_and_the_saved_average_show_the_p3_that_mne_finds(tutorial, tmp_path, cli):
    expected = 1e6 * by_mne(tutorial).data[0]
    protocol = load_preset("oddball").changed(events={"square": "target", "rt": "nontarget"})
    protocol = protocol.changed(processing=protocol.processing.changed(reject_uv=None))
    session, finished = replay(tutorial, protocol, tmp_path / "study")
    shown = [one.average for one in session.of(Averaged) if one.label == "target"][-1]
    row = read_file(tutorial).info.good_names.index("Pz")
    np.testing.assert_allclose(1e6 * shown.mean[row], expected, atol=0.8)

    saved = mne.read_evokeds(next(finished.study.rglob("*_ave.fif")), "target", verbose="error")
    np.testing.assert_allclose(1e6 * saved.get_data("Pz")[0], expected, atol=0.2)
    assert (saved.info["highpass"], saved.info["lowpass"]) == pytest.approx((0.1, 30))
    assert "Filter: zero-phase" in saved.info["description"] and "Reference: as recorded" in saved.info["description"]

    averages = grand_averages(replace(request(tutorial), protocol=protocol))
    np.testing.assert_allclose(1e6 * averages.phases["stimulus"]["target"].mean[row], expected, atol=0.2)

    words = ("--paradigm", "oddball", "--events", "square=target,rt=nontarget", "--no-electrodes")
    assert cli("report", tutorial, *words, "--out", tmp_path / "r.html").returncode == 0
    table = csv.DictReader((tmp_path / "r_tables" / "erps.csv").read_text("utf-8-sig").splitlines())
    wave = np.array([float(one["uv_Pz"]) for one in table if one["class"] == "target"])
    assert wave.argmax() == expected.argmax() and wave.max() == pytest.approx(30.6, rel=0.05)


@pytest.mark.parametrize("paradigm", ["categories", "imagery"])
def test_the_presets_keep_most_of_an_ordinary_recording_and_the_papers_limit_is_explained(tutorial, paradigm):
    usual = request(tutorial, paradigm)
    assert sum(next(iter(grand_averages(usual).n_trials.values())).values()) > 0.8 * 154
    strict = usual.protocol.changed(processing=usual.protocol.processing.changed(reject_uv=50))
    said = " ".join(grand_averages(replace(usual, protocol=strict)).warnings)
    assert "154 of 154 epochs are rejected" in said and int(re.search(r"would keep (\d+)", said)[1]) > 0.8 * 154


def test_the_summary_tells_of_a_missing_mastoid_a_harsh_filter_and_mass_rejection(tmp_path):
    protocol = load_preset("oddball")
    processing = protocol.processing.changed(reference=("M1", "M2"), l_freq=1, reject_uv=5)
    session, finished = replay(
        write_run(tmp_path / "a_raw.fif"), protocol.changed(processing=processing), tmp_path / "s"
    )
    for said in (" ".join(finished.warnings), " ".join(one.text for one in session.of(Notice))):
        assert "M1 and M2 are missing" in said and "Tanner" in said and "would keep" in said


def test_train_says_when_the_reference_is_not_the_protocols_and_takes_another(tmp_path, cli):
    words = ("train", write_run(tmp_path / "a_raw.fif", ("animal", "body")), "--paradigm", "categories")
    assert "missing or bad in a_raw.fif" in cli(*words, "--out", tmp_path / "a.zip").stderr
    assert "reference" not in cli(*words, "--rereference", "C3,C4", "--out", tmp_path / "b.zip").stderr


def test_binned_lgbm_keeps_its_papers_high_pass():
    assert DecoderConfig.of(load_preset("oddball"), DecoderChoices(method="binned-lgbm")).processing.l_freq == 1


@pytest.mark.parametrize("lingers", [False, True])
def test_perception_is_not_decoded_as_imagery_and_what_lingers_shows_in_the_control(tmp_path, cli, lingers):
    path = write_imagery(tmp_path / "a_raw.fif", lingers)
    perception, imagery = json.loads(cli("evaluate", path, "--paradigm", "imagery", "--json").stdout)["results"]
    assert perception["balanced_accuracy"] > 0.9 and perception["before_frame"] is None
    lows = [one["intervals"]["balanced_accuracy"][0] for one in (imagery, imagery["before_frame"])]
    assert [low > 0.25 for low in lows] == [lingers, lingers]
    assert ("Perception lingers" in cli("evaluate", path, "--paradigm", "imagery").stdout) == lingers


def test_the_live_imagery_score_has_its_control_which_is_neither_saved_nor_sent(tmp_path):
    path = write_imagery(tmp_path / "a_raw.fif", lingers=True)
    _, finished = replay(path, load_preset("imagery"), tmp_path / "study", "learn")
    assert list(finished.scores) == ["perception", "imagery", "before imagery"]
    assert finished.scores["before imagery"].balanced_accuracy.value > 0.5
    model = load_model(finished.model)
    assert set(model.phases) == set(model.processing.phases) == {"perception", "imagery"}
    n_rows = len(finished.predictions.read_text().splitlines()) - 1
    assert n_rows == finished.scores["perception"].n + finished.scores["imagery"].n


def methods_of(cli, tmp_path, *words):
    assert cli("report", *words, "--no-electrodes", "--out", tmp_path / "r.html").returncode == 0
    return html.unescape((tmp_path / "r.html").read_text("utf-8").partition('<section id="methods">')[2])


def test_the_methods_paragraph_names_centring_and_no_filter_that_was_not_applied(tmp_path, cli):
    words = (write_averages(tmp_path / "averages"), "--paradigm", "categories")
    text = methods_of(cli, tmp_path, *words)
    assert "centred on their mean over conditions" in text and "(32 of 32 test averages)" in text
    assert not any(word in text for word in ("Butterworth", "high-pass", "notch", "robust", "calibrated"))
    assert "centred on" not in methods_of(cli, tmp_path, *words, "--option", "centre=false")


def test_the_methods_paragraph_gives_the_timing_of_the_markers_and_both_filters(tmp_path, cli):
    text = methods_of(cli, tmp_path, write_run(tmp_path / "a_raw.fif", apart=1.25), "--paradigm", "oddball")
    assert "markers were 1250 ms apart" in text
    assert "FIR (high-pass 0.1 Hz, low-pass 30 Hz" in text and "order 2 (high-pass 0.3 Hz, low-pass 20 Hz)" in text
    assert "notch" not in text  # 64 Hz does not carry the mains
