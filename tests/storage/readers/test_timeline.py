"""Gaps and marker times, under the clocks that real devices have."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from erpstudio.storage.readers.parsed import Annotation, ParsedFile, array_reader
from erpstudio.storage.readers.timeline import sample_grid

N = 15_000
losses = st.lists(st.tuples(st.integers(1, 11), st.integers(1, 900)), max_size=4, unique_by=lambda one: one[0])


def laid(stamps=None, counter=None, sfreq=250.0):
    n_samples = len(counter if stamps is None else stamps)
    parsed = ParsedFile(Path("x"), "", ["Cz"], [""], sfreq, n_samples, array_reader(np.zeros((1, n_samples))), 1.0)
    parsed.stamps, parsed.counter, parsed.annotations = stamps, counter, [Annotation(0, "x")]
    return sample_grid(parsed, None)


def surviving(gaps, least=0):
    kept = np.ones(N, dtype=bool)
    for place, size in gaps:
        kept[place * 1103 : place * 1103 + size + least] = False
    return np.flatnonzero(kept)


def places(timeline):
    return np.arange(timeline.n_samples) if timeline.indices is None else timeline.indices


def in_bursts(samples, size=120):
    """A Cyton's dongle: each sample is stamped when its burst arrives."""
    return 1.6e9 + (samples // size + 1) * size / 250 + samples % size * 3e-6


@given(losses, st.sampled_from([128, 250, 256, 500]))
def test_even_stamps_in_milliseconds_show_every_lost_sample(gaps, sfreq):
    samples = surviving(gaps)
    timeline = laid((1.5e9 + samples / sfreq).round(3), sfreq=0)
    assert timeline.sfreq == sfreq
    np.testing.assert_array_equal(places(timeline), samples)


@given(losses, st.sampled_from([(1, 256), (2, 256), (1, 129), (1, 201)]))
def test_a_counter_and_bursts_show_every_lost_sample_even_whole_turns(gaps, counting):
    samples = surviving(gaps)
    step, turn = counting
    np.testing.assert_array_equal(places(laid(in_bursts(samples, 20), (samples * step % turn) * 1.0)), samples)


@pytest.mark.parametrize(("per_packet", "n_lost"), [(1, 255), (1, 511), (2, 510)])
def test_a_loss_that_brings_the_counter_back_to_its_value_is_no_whole_turn(per_packet, n_lost):
    samples = surviving([(2, n_lost)])
    counter = samples // per_packet % 256 * 1.0
    np.testing.assert_array_equal(places(laid(in_bursts(samples, 20), counter)), samples)


@given(losses, st.integers(0, 1000))
def test_jitter_is_no_gap_and_hides_no_long_one(gaps, seed):
    samples = surviving(gaps, least=30)
    jitter = np.random.default_rng(seed).normal(0, 0.006, N // 12 + 1)[samples // 12]
    timeline = laid(samples / 250 + jitter)
    assert len(timeline.gaps) == len(gaps)
    assert np.abs(places(timeline) - samples).max() <= 4 * len(gaps)


@pytest.mark.parametrize("fault", ["bursts", "whole seconds", "stall", "early stamp", "step back", "late end", "slow"])
def test_what_is_no_gap(fault):
    samples = np.arange(N + 37)
    stamps = {"bursts": in_bursts(samples), "whole seconds": samples // 250 * 1.0, "slow": samples / 244}.get(
        fault, samples / 250
    )
    if fault == "stall":
        stamps[5000:5750] = stamps[5750]
    elif fault == "early stamp":
        stamps[5000] -= 2
    elif fault == "step back":
        stamps[5000:] -= 3600
    elif fault == "late end":
        stamps[-60:] = stamps[-1] + 0.1
    assert laid(stamps).gaps == ()


def test_a_ganglions_way_of_counting_is_no_loss():
    counter = np.tile(np.r_[0, np.repeat(np.arange(101, 201), 2)], 10) * 1.0
    assert laid(counter=counter, sfreq=200).gaps == ()
    (gap,) = laid(counter=np.delete(counter, [451, 452, 453, 454]), sfreq=200).gaps
    assert (gap.sample, gap.n_samples) == (451, 4)


@pytest.mark.parametrize(("nominal", "true"), [(1000, 1000.012), (256, 250)])
def test_markers_land_within_a_sample_after_an_hour_off_the_nominal_rate(nominal, true):
    samples = np.arange(int(3600 * true))
    jitter = np.random.default_rng(0).normal(0, 0.002, len(samples) // 32 + 1)[samples // 32]
    timeline, wanted = laid(9000 + samples / true + jitter, sfreq=nominal), samples[::9973]
    assert timeline.gaps == ()
    assert np.abs(timeline.samples_at(9000 + wanted / true) - wanted).max() <= 1


def test_a_gap_of_days_becomes_a_seam():
    timeline = laid(np.r_[:2000, 10**8 : 10**8 + 2000] / 250)
    assert (timeline.n_samples, [(gap.sample, gap.n_samples) for gap in timeline.gaps]) == (4000, [(2000, 0)])
