import json

import numpy as np
import pytest

from erpstudio.analysis.cross_validation.evaluation import evaluate
from erpstudio.analysis.export.as_json import evaluation_json
from erpstudio.decoding.config import DecoderConfig
from erpstudio.errors import TooLittleData, UserError
from tests.analysis.studies import FOUR, LATENCY, request, write_averages, write_run


@pytest.fixture
def learned(monkeypatch):
    """Every set of trials that a model is fitted on."""
    sets, fit = [], DecoderConfig.fit
    monkeypatch.setattr(
        DecoderConfig, "fit", lambda self, trials, *rest: sets.append(trials) or fit(self, trials, *rest)
    )
    return sets


@pytest.fixture(scope="module")
def averages(tmp_path_factory):
    return write_averages(tmp_path_factory.mktemp("averages"))


@pytest.mark.parametrize(
    ("names", "split", "n_folds"),
    [(["a"], "earlier-later", 1), (["a", "b"], "leave-runs-out", 2), (["sub-1", "sub-2"], "leave-participants-out", 2)],
)
def test_the_strictest_split_is_the_default(tmp_path, names, split, n_folds):
    for seed, name in enumerate(names):
        write_run(tmp_path / f"{name}_raw.fif", seed=seed)
    evaluation = evaluate(request(tmp_path), n_jobs=1)
    assert (evaluation.split, evaluation.n_folds) == (split, n_folds)
    assert evaluation.results[0].overall.beats_chance


def test_rejected_trials_are_scored_and_overlapping_ones_not_learned(tmp_path, learned):
    (result,) = evaluate(request(write_run(tmp_path / "a_raw.fif", n_each=60, apart=0.25, spikes=10))).results
    assert result.overall.n == 60
    assert result.n_rejected >= 10
    assert learned[0].onsets.max() + 1.0 < 2 + 0.25 * 60


def test_each_participant_gets_their_own_model_in_a_split_within_them(tmp_path, learned):
    for seed in range(2):
        write_run(tmp_path / f"sub-{seed}_raw.fif", seed=seed)
    (result,) = evaluate(request(tmp_path), split="time", n_jobs=1).results
    assert [set(trials.subjects) for trials in learned] == [{"0"}, {"1"}]
    assert list(result.by_unit) == ["0", "1"]


def test_one_participants_trials_are_split_before_they_are_averaged(tmp_path, learned):
    path = write_run(tmp_path / "a_raw.fif", FOUR, 24, apart=2, runs=3)
    evaluation = evaluate(request(path, "categories"), ["boosted", "auto"], n_jobs=1)
    assert [(one.rows, one.overall.n) for one in evaluation.results] == [("averages", 12), ("trials", 96)]
    assert [len(set(trials.runs)) for trials in learned] == [2] * 6
    assert [set(one.runs) for one in learned[:3]] == [set(one.runs) for one in learned[3:]]
    assert "like with like" in evaluation.results[0].notes[-1]


def test_variants_are_scored_at_every_level_and_for_instances(averages):
    vary = {"representation": ["spatial", "temporal"]}
    evaluation = evaluate(request(averages, "categories"), ["boosted", "auto"], vary=vary, folds=4, n_jobs=1)
    spatial, temporal, auto = evaluation.results
    assert [one.label for one in (temporal, auto)] == ["boosted representation=temporal", "auto"]
    assert [len(level.classes) for level in spatial.levels] == [2, 4]
    assert list(spatial.nodes) == list(spatial.through) == ["all", "living", "audio"]
    assert (spatial.nodes["audio"].chance, spatial.through["audio"].chance) == (0.5, 0.25)
    assert auto.overall.balanced_accuracy.value > 0.9
    course = spatial.over_time
    assert spatial.instances.overall.n == 32 * len(course.times)
    assert course.times[course.balanced_accuracy.argmax()] == pytest.approx(LATENCY, abs=0.06)
    assert (temporal.over_time, temporal.instances.overall.n, auto.instances) == (None, 32 * 8, None)
    text = json.dumps(evaluation_json(evaluation), allow_nan=False)
    assert json.loads(text)["balanced_accuracy"] == spatial.overall.balanced_accuracy.value


def test_the_published_split_scores_high_on_noise_and_the_honest_one_does_not(tmp_path):
    noise = write_averages(tmp_path, n=6, microvolts=0)
    options = {"window_length": 0.7, "neighbours": 1}
    (result,) = evaluate(request(noise, "categories", options=options), ["miracle"], published=True, n_jobs=1).results
    assert not result.overall.beats_chance
    assert result.published.randomised_labels.balanced_accuracy > 0.4
    assert result.published.caution.startswith("OPTIMISTIC")


@pytest.mark.parametrize(("microvolts", "significant"), [(8, True), (0, False)])
def test_permutation_test(tmp_path, microvolts, significant):
    path = write_run(tmp_path / "a_raw.fif", microvolts=microvolts)
    (result,) = evaluate(request(path), permutations=19, n_jobs=1).results
    assert (result.p_value == 1 / 20) is significant
    assert result.permutation.shuffled_mean == pytest.approx(0.5, abs=0.08)


def test_noise_seldom_beats_chance(tmp_path):
    studies = [write_averages(tmp_path / str(seed), n=4, microvolts=0, seed=seed) for seed in range(12)]
    scores = [evaluate(request(one, "categories"), folds=2, n_jobs=1).results[0].overall for one in studies]
    assert np.mean([one.balanced_accuracy.value for one in scores]) == pytest.approx(0.25, abs=0.08)
    assert sum(one.beats_chance for one in scores) <= 1


def test_flicker_is_scored_against_window_length(tmp_path):
    path = write_run(tmp_path / "a_raw.fif", ("10Hz", "12Hz"), microvolts=0.8, apart=3, runs=4)
    (result,) = evaluate(request(path, "ssvep"), ["cca"], n_jobs=1).results
    assert [(one.seconds, one.seconds_per_choice) for one in result.windows] == [(0.5, 1), (1, 1.5), (2, 2.5), (3, 3.5)]
    assert result.windows[0].score.balanced_accuracy.value < result.windows[-1].score.balanced_accuracy.value - 0.1
    assert 0 < result.windows[-1].bits_per_minute <= 60 / 3.5


def test_impossible_requests_are_refused(averages, tmp_path):
    with pytest.raises(UserError, match="no runs"):
        evaluate(request(averages, "categories"), split="time")
    with pytest.raises(TooLittleData, match="two or more"):
        evaluate(request(averages / "sub-01_ave.fif", "categories"))
    with pytest.raises(TooLittleData, match="only one run"):
        evaluate(request(write_run(tmp_path / "a_raw.fif")), split="runs")


def test_real_eeg(real_data):
    (good,) = evaluate(request(real_data / "cases/oddball/gtec-1"), n_jobs=1).results
    (too_early,) = evaluate(request(real_data / "formats/bids-bad-recording", window=(-0.2, 0.1))).results
    assert good.overall.auc.low > 0.7
    assert not too_early.overall.beats_chance
