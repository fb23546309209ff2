"""The tests, against SciPy and planted effects, and with nothing to find."""

import numpy as np
import pytest
from scipy import stats

import erpstudio
from erpstudio.analysis.erp.statistics.clusters import find_clusters, neighbours, sample_size_warnings
from erpstudio.analysis.erp.statistics.decoding import cross_validated_auc
from erpstudio.analysis.erp.statistics.t_tests import one_sample_test, welch_test


def nominal(rejections, rate=0.05):
    low, high = stats.binom.interval(0.999, len(rejections), rate)
    return low <= sum(rejections) <= high


def test_the_t_tests_are_scipys():
    rng = np.random.default_rng(0)
    first, second = rng.normal(1, 1, 12), rng.normal(0, 3, 20)
    for ours, theirs in (
        (one_sample_test(first), stats.ttest_1samp(first, 0)),
        (welch_test(first, second), stats.ttest_ind(first, second, equal_var=False)),
    ):
        expected = (theirs.statistic, theirs.df, theirs.pvalue, *theirs.confidence_interval())
        assert (ours.t, ours.df, ours.p, *ours.interval) == pytest.approx(expected)
    assert one_sample_test(1000 + first).effect_interval[0] > 500


def test_with_no_effect_the_t_tests_reject_at_their_rate_and_intervals_cover_at_theirs():
    rng = np.random.default_rng(1)
    assert nominal([one_sample_test(rng.normal(size=12)).p < 0.05 for _ in range(200)])
    assert nominal([welch_test(rng.normal(0, 3, 8), rng.normal(size=20)).p < 0.05 for _ in range(200)])
    intervals = [one_sample_test(rng.normal(0.8, 1, 12)).effect_interval for _ in range(200)]
    assert nominal([not low < 0.8 < high for low, high in intervals])


@pytest.mark.parametrize("sizes", [(12,), (7, 10)])
def test_with_no_effect_the_cluster_test_rejects_at_its_rate(sizes):
    rng, adjacency, ps = np.random.default_rng(2), neighbours(["Fz", "Cz", "Pz"]), []
    for _ in range(120):
        samples = [rng.normal(size=(n, 3, 16)).cumsum(axis=1) for n in sizes]
        clusters, _ = find_clusters([one[..., 1:] + one[..., :-1] for one in samples], adjacency, 40)
        ps.append(min((one.p for one in clusters), default=1))
    assert nominal([p <= 0.05 for p in ps]) and nominal([p <= 0.2 for p in ps], 0.2)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_cluster_test_of_two_groups_is_two_sided(sign):
    """With one sample to a wave, it is SciPy's exact permutation test."""
    first, second = sign * np.random.default_rng(11).normal([[1.0], [0.0]], size=(2, 7))
    waves = [np.stack([0 * one, one], axis=1)[..., None] for one in (first, second)]
    (cluster,), _ = find_clusters(waves, neighbours(["Cz", "Pz"]), 2000)
    exact = stats.permutation_test((first, second), lambda a, b, axis: a.mean(axis) - b.mean(axis))
    assert cluster.mass == pytest.approx(stats.ttest_ind(first, second).statistic)
    assert cluster.mask.tolist() == [[False], [True]] and cluster.p == pytest.approx(exact.pvalue, rel=0.25)


def test_only_near_electrodes_are_neighbours():
    joined = neighbours(["Fz", "Cz", "Pz", "C3", "C4", "Oz", "unknown"]).toarray()
    assert joined[1, [0, 2, 3, 4]].all() and not (joined[0, 5] or joined[3, 4] or joined[6, :6].any())


def test_with_no_effect_decoding_over_time_is_at_chance():
    rng, rows = np.random.default_rng(3), np.arange(60)
    folds = ((np.setdiff1d(rows, test), test) for test in np.array_split(rows, 5))
    assert cross_validated_auc(rng.normal(size=(60, 20, 400)), rows % 4 == 0, folds).mean() == pytest.approx(
        0.5, abs=0.02
    )


def test_a_planted_effect_is_found_where_it_is_and_no_onset_is_claimed(study):
    found = erpstudio.compare(study / "sub-01", ["a", "b"], eyes="none", clusters=True, permutations=50, decode=True)
    largest, decoding = found["cluster_test"]["clusters"][0], found["decoding"]
    assert largest["p"] <= 0.05 and largest["from_ms"] < 400 < largest["to_ms"] and "Pz" in largest["channels"]
    assert "does not show when" in found["cluster_test"]["text"] and "one participant" in " ".join(found["warnings"])
    times, auc = np.array(decoding["times"]), np.array(decoding["auc"])
    assert auc[np.abs(times - 0.4) < 0.03].mean() > 0.85 and auc[times < 0.1].mean() == pytest.approx(0.5, abs=0.1)


def test_a_test_of_peaks_names_the_polarity_that_it_took(study):
    found = erpstudio.compare(study, ["a", "b"], channels="Pz", window=(0.3, 0.5), measure="peak", eyes="none")
    assert found["text"].startswith("Local peak (positive) at Pz") and "most positive local peak" in found["methods"]


def test_decoding_over_time_says_whose_trials_it_took(study):
    text = erpstudio.compare(study, ["a", "b"], decode=True, eyes="none")["decoding"]["text"]
    assert "folds of each of 4 participants' trials." in text


def test_decoding_over_time_uses_an_eye_correction_that_knows_no_labels(tutorial):
    assert "without its labels" in erpstudio.compare(tutorial, ["square", "rt"], decode=True)["decoding"]["text"]


def test_decoding_over_time_says_when_too_few_participants_allow_no_significance(study):
    text = erpstudio.compare(study, ["a", "b"], decode=True, eyes="none")["decoding"]["text"]
    assert text.endswith("So few participants allow only 8 permutations, with which no result can be significant.")


def test_the_cluster_test_says_when_its_groups_are_too_small_for_significance(study):
    found = erpstudio.compare(study, ["a", "b"], groups="group=old,young", eyes="none", clusters=True, permutations=50)
    assert "allow only 3 permutations, with which no result" in " ".join(found["warnings"])


@pytest.mark.parametrize("sizes", [(5,), (6,), (3, 3), (2, 4), (2, 5), (3, 4), (4, 4)])
def test_samples_are_called_too_small_if_scipys_exact_test_cannot_reject(sizes):
    samples = [np.linspace(1, 2, n) + shift for n, shift in zip(sizes, (100, 0), strict=False)]

    def distance(first, second=(0,)):
        return abs(np.mean(first) - np.mean(second))

    kind = "samples" if len(sizes) == 1 else "independent"
    exact = stats.permutation_test(samples, distance, permutation_type=kind, alternative="greater")
    assert bool(sample_size_warnings(sizes, "participants")) == (exact.pvalue > 0.05)
