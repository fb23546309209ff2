"""Phase-coded flicker: what is shared between targets, how far templates count, and when they must not."""

from dataclasses import replace

import numpy as np
import pytest

from erpstudio.decoding.base import Origin
from erpstudio.metrics.scores import calibration_error
from erpstudio.storage.model_file import load_model, save_model
from tests.decoding.planted import TWELVE, Planted, background, phase_coded, planted_flicker
from tests.decoding.published import SAMPLES, fitted, model_of


def accuracy(decoder, data):
    return decoder.score(data.X, data.y)


@pytest.mark.parametrize("sfreq", [128.0, 1000.0])
def test_one_trial_of_each_target_tells_phases_apart(sfreq):
    decoder = fitted("auto", phase_coded(1, sfreq=sfreq))
    assert accuracy(decoder, phase_coded(5, sfreq=sfreq, seed=1)) > 0.9
    assert decoder.caveats(Origin.unknown(1)) == []


def test_targets_without_a_trial_are_decoded_from_the_others():
    train, test, seen = phase_coded(2), phase_coded(10, seed=1), [*TWELVE[:2], *TWELVE[-2:]]
    decoder = fitted("auto", train.take(np.isin(train.y, seen)))
    assert accuracy(decoder, test.take(~np.isin(test.y, seen))) > 0.8


def test_without_calibration_phases_get_even_odds_and_a_caveat():
    data = phase_coded(1)
    decoder = fitted("auto", data.take(slice(0)))
    assert decoder.predict_proba(data.X).max() <= 0.25
    assert "only in phase" in decoder.caveats(data.origin)[-1]


@pytest.mark.parametrize("phases", ["right", "wrong"])
def test_auto_is_not_behind_the_published_methods_even_if_the_protocol_is_wrong(phases):
    train, test = phase_coded(4, microvolts=0.4), phase_coded(15, microvolts=0.4, seed=1)
    if phases == "wrong":
        angles = dict(zip(TWELVE, np.random.default_rng(0).uniform(0, 6, 12).tolist(), strict=True))
        train = replace(train, task=train.task.model_copy(update={"flicker_phases": angles}))
    auto, *published = (accuracy(fitted(method, train), test) for method in ("auto", "trca", "tdca"))
    assert auto >= max(published) > 0.3


def test_a_response_that_is_no_harmonic_is_learned_too():
    train, test = (phase_coded(n_each, TWELVE[::3], microvolts=0, seed=n_each) for n_each in (8, 20))
    shapes = 0.8 * background(np.random.default_rng(2), 4, 1, 128)
    for data in (train, test):
        data.X[:, 5:7] += np.tile(shapes, (len(data.y) // 4, 1, 1))
    assert accuracy(fitted("auto", train), test) > 0.95


def test_a_growing_window_stays_calibrated_with_templates():
    decoder, test = fitted("auto", phase_coded(5, microvolts=0.4)), phase_coded(40, microvolts=0.4, seed=1)
    looks = [decoder.predict_proba(test.X[..., :n_times]) for n_times in (48, 80, 128)]
    assert np.all(np.diff([look.max(axis=1).mean() for look in looks]) > 0.1)
    assert max(calibration_error(look, np.searchsorted(decoder.classes_, test.y)) for look in looks) < 0.1


@pytest.mark.parametrize("n_each", [1, 4])
@pytest.mark.parametrize("null", ["no response", "random labels"])
def test_with_nothing_to_find_phase_coded_flicker_is_at_chance_and_unsure(null, n_each):
    train, test = (phase_coded(n, microvolts=0.7 * (null != "no response"), seed=n).randomised() for n in (n_each, 30))
    decoder = fitted("auto", train)
    assert accuracy(decoder, test) == pytest.approx(1 / 12, abs=0.045)
    assert decoder.predict_proba(test.X).max(axis=1).mean() < 0.3
    assert decoder.notes() == []


def test_held_out_trials_overrule_a_protocol_that_wrongly_promises_locking():
    names = [f"{9 + step}Hz_{step % 4 / 2:g}pi" for step in range(6)]
    train, test = (phase_coded(n_each, names, locked=False, seed=n_each) for n_each in (4, 30))
    decoder = fitted("auto", train)
    assert accuracy(decoder, test) >= accuracy(fitted("auto", train.take(slice(0))), test) > 0.6
    assert decoder.notes() == []


@pytest.mark.parametrize("method", ["auto", "trca", "tdca"])
def test_strong_mains_and_offsets_on_stored_epochs_cost_little(method):
    data, rng = phase_coded(16, TWELVE[::3], microvolts=0.5, sfreq=250.0), np.random.default_rng(1)
    angles = 2 * np.pi * 60.03 * np.arange(250) / 250 + rng.uniform(0, 7, (64, 8, 1))
    humming = replace(data, X=data.X + rng.uniform(1e-4, 1e-3, (64, 8, 1)) * (np.sin(angles) + 30))
    clean, noisy = (accuracy(fitted(method, each.halves()[0]), each.halves()[1]) for each in (data, humming))
    assert noisy >= clean - 0.04 > 0.7


def with_alpha(data, seed):
    """Add a rhythm at 10 Hz that has no overtones, and waxes and wanes from epoch to epoch."""
    rng, shape = np.random.default_rng(seed), (len(data.y), 1, 1)
    data.X[:, 3:5] += rng.rayleigh(4e-7, shape) * np.sin(
        2 * np.pi * 10 * np.arange(257) / 128 + rng.uniform(0, 7, shape)
    )
    return data


def test_alpha_alone_is_seldom_a_sure_flicker_without_calibration_and_a_response_still_is():
    idle, flicker = (with_alpha(planted_flicker(n_each=60, **changes), 0) for changes in ({"microvolts": 0}, {}))
    blank = fitted("auto", idle.take(slice(0)))
    assert np.mean(blank.predict_proba(idle.X).max(axis=1) > 0.99) <= 0.02
    assert np.mean(blank.predict_proba(flicker.X).max(axis=1) > 0.95) > 0.9


@pytest.mark.parametrize("name", ["auto-ssvep", "auto-uncalibrated", "trca"])
def test_a_model_of_version_1_predicts_the_same_when_saved_again(name, tmp_path):
    decoder = load_model(SAMPLES / f"{name}.zip").phases["stimulus"].decoder
    with np.load(SAMPLES / f"{name}.npz") as then:
        data = Planted(decoder.task, then["X"], np.array(["rest"]), None, (), 0)
        save_model(model_of(name.split("-")[0], decoder, data), tmp_path / "again.zip")
        again = load_model(tmp_path / "again.zip").phases["stimulus"].decoder
        np.testing.assert_allclose(again.predict_proba(data.X), then["probabilities"], atol=1e-5)
