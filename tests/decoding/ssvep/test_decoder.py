from dataclasses import replace

import numpy as np
import pytest

from erpstudio.decoding.base import Origin
from erpstudio.decoding.ssvep.decoder import FlickerDecoder
from erpstudio.metrics.scores import calibration_error
from erpstudio.processing.channels.headsets import HEADSETS
from tests.decoding.planted import planted_flicker


def fitted(data, n_trials=None):
    data = data.take(slice(n_trials))
    return FlickerDecoder(data.task).fit(data.X, data.y, data.origin)


def accuracy(decoder, data, seconds=9):
    return np.mean(decoder.predict(data.X[..., : round(seconds * data.task.sfreq)]) == data.y)


@pytest.mark.parametrize("n_trials", [0, 1, 2, 5, 18])
def test_flicker_and_rest_are_told_apart_with_any_number_of_trials(n_trials):
    train, test = planted_flicker(n_each=30, rest=True, locked=False).halves()
    decoder = fitted(train, n_trials)
    assert accuracy(decoder, test) > 0.9
    assert bool(decoder.caveats(test.origin)) == (n_trials == 0)
    assert decoder.notes() == []


@pytest.mark.parametrize("seen", ["rest", "10Hz"])
def test_trials_of_one_class_do_not_tilt_the_others(seen):
    train, test = planted_flicker(n_each=30, rest=True, locked=False).halves()
    assert accuracy(fitted(train.take(train.y == seen)), test) > 0.9


def test_trca_joins_in_only_where_the_flicker_is_locked():
    (locked, test), (free, free_test) = (
        planted_flicker(n_each=100, microvolts=0.25, locked=locked).halves() for locked in (True, False)
    )
    with_trca, without = fitted(locked), fitted(free)
    assert "TRCA" in with_trca.notes()[0]
    assert without.notes() == []
    assert accuracy(with_trca, test, 1) > accuracy(without, free_test, 1) + 0.05


def test_forty_targets_need_no_calibration_and_gain_from_two_blocks():
    grid = planted_flicker(np.arange(40) * 0.2 + 8, n_each=3, microvolts=1.5)
    test = grid.take(slice(80, None))
    assert accuracy(fitted(grid, 0), test) > 0.9
    assert accuracy(fitted(grid, 80), test, 1) >= accuracy(fitted(grid, 0), test, 1)


def test_a_flicker_is_not_taken_for_its_octave():
    data = planted_flicker((6.0, 12.0), locked=False, microvolts=2)
    assert accuracy(fitted(data, 0), data) == 1
    assert accuracy(fitted(data, 12), data.halves()[1]) == 1


def test_a_growing_window_grows_surer_and_stays_calibrated():
    train, test = planted_flicker(n_each=200, rest=True, microvolts=0.4, locked=False).halves()
    decoder = fitted(train, 90)
    looks = [decoder.predict_proba(test.X[..., :n_times]) for n_times in (5, 64, 128, 257)]
    assert np.all(np.diff([look.max(axis=1).mean() for look in looks]) > 0.03)
    assert max(calibration_error(look, np.searchsorted(decoder.classes_, test.y)) for look in looks) < 0.09


def test_with_no_rest_class_an_idle_participant_is_seldom_sure():
    data = planted_flicker(n_each=12, microvolts=0.6)
    idle = planted_flicker(n_each=100, microvolts=0, seed=1).X
    for decoder in (fitted(data, 0), fitted(data)):
        assert np.mean(decoder.predict_proba(idle).max(axis=1) > 0.95) <= 0.01


def test_calibration_learns_that_an_alpha_rhythm_is_no_flicker():
    data = planted_flicker(n_each=30, rest=True, locked=False)
    phases = np.random.default_rng(1).uniform(0, 7, (len(data.y), 1, 1))
    data.X[:, 3:5] += 1e-6 * np.sin(2 * np.pi * 10 * np.arange(257) / 128 + phases)
    train, test = data.halves()
    assert accuracy(fitted(train), test) > 0.9 > accuracy(fitted(train, 0), test)


def test_a_slow_display_is_noticed_and_followed():
    train, test = planted_flicker(seconds=5, speed=0.97, microvolts=0.5, rest=True, locked=False).halves()
    decoder = fitted(train)
    assert "97.0%" in decoder.notes()[0]
    assert accuracy(decoder, test) > 0.9 > accuracy(fitted(train, 0), test)


def test_importance_names_the_planted_electrodes_and_latency():
    data = planted_flicker(latency=1.2, rest=True)
    importance = fitted(data).importance()["all"]
    assert {data.task.ch_names[row] for row in np.argsort(importance.channels)[-2:]} == set(data.electrodes)
    assert importance.times[importance.over_time.argmax()] == pytest.approx(1.2, abs=0.1)


def test_randomised_labels_give_chance_and_little_confidence():
    data = planted_flicker(n_each=300, rest=True, microvolts=0.5).randomised()
    decoder, test = fitted(data, 150), data.take(slice(150, None))
    assert accuracy(decoder, test) == pytest.approx(1 / 3, abs=0.06)
    assert decoder.predict_proba(test.X).max(axis=1).mean() < 0.5


def test_a_trial_is_predicted_alike_alone_and_at_any_scale():
    train, test = planted_flicker(microvolts=0.4, rest=True).halves()
    decoder = fitted(train)
    together = decoder.predict_proba(test.X)
    np.testing.assert_allclose(decoder.predict_proba(test.X[3:4]), together[3:4], atol=1e-6)
    for scale in (1e-6, 1e9):
        np.testing.assert_allclose(decoder.predict_proba(test.X * scale), together, atol=1e-3)


def test_flat_copied_and_wild_channels_and_the_mains_cost_little():
    data = planted_flicker((20.0, 30.0), n_each=20, rest=True, sfreq=256.0, locked=False)
    data.X[:, 0], data.X[:, 1], data.X[:, 2] = 0, 0.187, data.X[:, 3]
    data.X[::4, 4] += 1e-2 * np.random.default_rng(0).normal(size=data.X[::4, 4].shape)
    data.X[:, 5:] += 2e-6 * np.sin(2 * np.pi * 60 * np.arange(513) / 256)
    train, test = data.halves()
    assert min(accuracy(fitted(train, n_trials), test) for n_trials in (0, 30)) > 0.9


def test_one_channel_is_decoded_and_a_dead_cap_gives_even_odds():
    train, test = planted_flicker(ch_names=("Oz",)).halves()
    assert accuracy(fitted(train), test) == 1
    np.testing.assert_allclose(fitted(replace(train, X=train.X * 0)).predict_proba(test.X * 0), 0.5, atol=0.05)


@pytest.mark.parametrize(
    ("ch_names", "electrodes", "n_trials"),
    [(max(HEADSETS.values(), key=len), ("O1", "O2"), 0), (tuple(f"E{n}" for n in range(40)), ("E1", "E2"), 8)],
)
def test_a_large_cap_is_narrowed_by_position_or_else_by_calibration(ch_names, electrodes, n_trials):
    train, test = planted_flicker(n_each=40, ch_names=ch_names, electrodes=electrodes, rest=True, locked=False).halves()
    assert accuracy(fitted(train, n_trials), test) > 0.9


def test_earlier_participants_help_and_lend_no_templates():
    data, test = (planted_flicker(n_each=100, microvolts=0.3, rest=True, seed=seed) for seed in range(2))
    subjects = np.repeat(["earlier", "own"], [297, 3])
    decoder = fitted(replace(data, origin=Origin(subjects, subjects, np.ones(300), focus="own")))
    assert decoder.notes() == []
    assert accuracy(decoder, test) > accuracy(fitted(data, 3), test) + 0.05


@pytest.mark.parametrize(
    ("frequencies", "n_trials", "warned"), [((8, 8.2), 0, True), ((8, 9), 0, False), ((8, 8.2), 2, False)]
)
def test_close_flickers_are_warned_of_until_they_are_calibrated(frequencies, n_trials, warned):
    data = planted_flicker(frequencies, n_each=1)
    assert ("1 Hz apart" in " ".join(fitted(data, n_trials).caveats(data.origin))) == warned
