"""The clock arithmetic, with no waiting. `play` itself asserts that every sample comes out once and in order."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from erpstudio.acquisition.sync.clock_warnings import clock_warnings
from erpstudio.acquisition.sync.timeline import Timeline
from tests.acquisition.sync.links import START, Link, make_link, play, sleeping_link

HOUR = 3600
HALF_SECOND_STALLS = [(start, 0.5) for start in np.arange(5.1, HOUR, 7.3)]


def assert_on_time(outcome, gaps=()):
    assert outcome.gaps == list(gaps)
    assert len(outcome.errors) == outcome.n_markers
    assert np.nanmax(np.abs(outcome.errors)) <= 1
    kept = np.isfinite(outcome.numbers)
    np.testing.assert_array_equal(outcome.numbers[kept], np.flatnonzero(kept))


@pytest.mark.parametrize(
    ("link", "marker_delay"),
    [
        pytest.param(
            {"sfreq": 1000, "rate": 1000.012, "packet": 100, "stamping": "noisy"}, 4.0, id="fast, markers late"
        ),
        pytest.param({"sfreq": 256, "rate": 250, "stamping": "deduced", "stalls": HALF_SECOND_STALLS}, -1, id="slow"),
        pytest.param({"sfreq": 250, "rate": 250.1, "packet": 120, "stamping": "arrival"}, 0, id="bursts"),
    ],
)
def test_markers_land_within_a_sample_for_an_hour(link, marker_delay):
    together = max(120 // link.get("packet", 32), 1) if link["sfreq"] < 1000 else 5
    assert_on_time(play(make_link(HOUR, **link), marker_delay, every=7.7, together=together))


def test_an_hour_of_stamps_that_step_backwards_or_are_only_counted():
    link = make_link(HOUR, 1000, 1000.012, packet=500, stamping="counted", jitter=0.0001)
    link.stamps[1_000_000:] -= 0.3
    link.stamps[np.arange(30_000, len(link.stamps), 77_777)] -= 0.05
    outcome = play(link, every=7.7)
    assert_on_time(outcome)
    assert outcome.timeline.clock_steps == pytest.approx([-0.3])


@settings(max_examples=25)
@given(
    sfreq=st.sampled_from([125, 256, 500]),
    error=st.sampled_from([0, 1.2e-5, -3e-4, -0.0234, 0.0234]),
    packet=st.integers(16, 40),
    stamping=st.sampled_from(["exact", "noisy", "arrival", "deduced"]),
    stall=st.tuples(st.floats(4, 15), st.floats(0, 3)),
    marker_delay=st.floats(-2, 8),
    seed=st.integers(0, 99),
)
def test_late_samples_are_never_taken_for_lost(sfreq, error, packet, stamping, stall, marker_delay, seed):
    link = make_link(25, sfreq, sfreq * (1 + error), packet, stamping, 0.0005, [stall], seed)
    assert_on_time(play(link, marker_delay))


@pytest.mark.parametrize("stamping", ["arrival", "deduced"])
def test_a_backlog_of_long_packets_is_no_gap(stamping):
    assert_on_time(play(make_link(30, 500, packet=250, stamping=stamping, stalls=[(7.1, 0.5), (16.4, 1.5)])))


@settings(max_examples=25)
@given(
    losses=st.lists(st.tuples(st.integers(1, 900), st.integers(1, 3000)), min_size=1, max_size=4),
    together=st.integers(1, 40),
    marker_delay=st.floats(-2, 8),
)
def test_exact_stamps_give_every_gap_exactly(losses, together, marker_delay):
    edges = 600 + np.cumsum(losses).reshape(-1, 2)
    spans = [(int(start), int(stop - start)) for start, stop in edges]
    link = make_link(edges[-1, 1] / 256 + 4, rate=256.02, packet=8).without(*spans)
    assert_on_time(play(link, marker_delay, together=together), spans)


@pytest.mark.parametrize("stamping", ["exact", "noisy", "arrival", "deduced"])
def test_a_gap_keeps_later_samples_at_their_time(stamping):
    spans = [(100, 20), (3000, 10), (5000, 130), (7000, 5000)]
    assert_on_time(play(make_link(60, 250, 250.1, 10, stamping).without(*spans), marker_delay=3), spans)


@pytest.mark.parametrize("stamping", ["exact", "noisy", "deduced"])
def test_samples_on_time_are_not_held(stamping):
    assert not play(make_link(30, packet=8, stamping=stamping, jitter=0.002)).held[70:].any()


def test_samples_after_a_gap_are_held_under_a_second():
    assert play(make_link(20, packet=8, stamping="deduced").without((2000, 400))).held[70:].max() < 256


@pytest.mark.parametrize("step", [-3600, -0.4, -0.03, 0.4, 3600])
def test_a_clock_that_is_set_makes_no_gap(step):
    link = make_link(30, stamping="deduced")
    link.stamps[3200:] += step
    outcome = play(link)
    assert_on_time(outcome)
    assert outcome.timeline.clock_steps == pytest.approx([step], abs=0.002)


@pytest.mark.parametrize(
    "spoil",
    [lambda t: t - START, lambda t: t + 1e6, lambda t: t * 1000, lambda t: t * 0 + 7, lambda t: t * np.nan],
    ids=["from zero", "another clock", "milliseconds", "constant", "not numbers"],
)
def test_stamps_on_another_clock_are_timed_by_arrival(spoil):
    link = make_link(30, rate=256.03)
    assert_on_time(play(replace(link, stamps=spoil(link.stamps)), first_marker=5))


@given(
    st.lists(st.tuples(st.sampled_from([0, 0, -1, 50, 1e9, -1e9]), st.sampled_from([1, 1, 0, -1, 1000])), max_size=9)
)
def test_senseless_stamps_lose_nothing_and_fill_no_disk(turns):
    timeline, count, settled = Timeline(50), 0, []
    for jump, pace in turns:
        for _ in range(6):
            numbers, count = count + np.arange(20), count + 20
            settled += timeline.push(START + jump + pace * numbers / 50, START + count / 50)
    settled += timeline.flush()
    assert sum(stretch.n_samples for stretch in settled) == count
    assert all(0 <= stretch.n_lost < 50 * 180 for stretch in settled)


def test_right_stamps_are_believed_however_late_the_samples():
    link = make_link(30)
    assert_on_time(play(replace(link, arrivals=link.arrivals + 2.5)))


def test_a_sender_faster_than_real_time_is_believed():
    link = make_link(60, stamping="noisy").without((3200, 640))
    assert_on_time(play(replace(link, arrivals=START + (link.arrivals - START) / 100)), [(3200, 640)])


@pytest.mark.parametrize(
    ("hurry", "most"),
    [(lambda t: np.maximum(t, START + 8) - 8, 1.02), (lambda t: START + (t - START) / 2, 2)],
    ids=["after a backlog of 8 s", "at twice its rate"],
)
def test_a_wild_counter_cannot_stretch_a_sender_that_is_ahead(hurry, most):
    link, timeline, n_lost = make_link(60, stamping="arrival"), Timeline(256), 0
    for arrival in hurry(link.arrivals[::32]):
        claimed = np.eye(1, 32)[0] * 20_000 * (timeline.end > 256 * 15 and timeline.end % 7 == 0)
        n_lost += sum(stretch.n_lost for stretch in timeline.push(np.full(32, np.nan), arrival, claimed))
    assert timeline.counter_is_wrong
    assert n_lost + len(link.numbers) <= most * len(link.numbers)


@pytest.mark.parametrize("restamp", [0, -10, -14.0, 900], ids=["same clock", "goes on", "starts again", "other"])
def test_a_reconnection_is_a_gap_of_its_true_length(restamp):
    link = make_link(30, rate=256.03).without((1024, 2560))
    link.stamps[1024:] += restamp
    assert_on_time(play(link, reconnect_at=1024), [(1024, 2560)])


def test_a_loss_smaller_than_the_jitter_moves_the_markers_and_is_warned_of():
    outcome = play(make_link(60, packet=2, stamping="deduced").without((5000, 2)), together=4)
    assert np.abs(outcome.errors[-15:]).max() <= 1
    assert "slipped" in clock_warnings(outcome.timeline, 256, outcome.assembler.n_outside)["slip"]


@pytest.mark.parametrize(("packet", "marker_delay"), [(1, 0), (1, 4), (1, -1), (8, 0)])
def test_a_sender_that_sleeps_between_samples_loses_none_and_is_timed_by_its_stamps(packet, marker_delay):
    link = sleeping_link(20, packet=packet)
    outcome = play(link, marker_delay, every=0.37, first_marker=0.5)
    moments = 0.5 + 0.37 * np.arange(outcome.n_markers)
    nearest = np.abs(link.stamps[:, None] - START - moments).argmin(axis=0)
    assert outcome.gaps == []
    np.testing.assert_allclose(outcome.errors + moments * link.rate, nearest, atol=1e-6)
    assert "no steady rate" in clock_warnings(outcome.timeline, 256, outcome.assembler.n_outside)["pace"]


def test_a_long_pause_of_a_sleeping_sender_is_a_gap():
    link = sleeping_link(10).without((1000, 500))
    assert play(link).gaps == [(1000, round((link.stamps[1000] - link.stamps[999]) * 256) - 1)]


@pytest.mark.parametrize("packet", [1, 8, 32])
@pytest.mark.parametrize("stamping", ["exact", "noisy", "deduced"])
def test_a_slow_amplifier_that_loses_packets_is_not_taken_for_a_sleeping_sender(stamping, packet):
    link = make_link(12, 256, 250, packet, stamping, 2e-5).without(*[(320 * n, 32) for n in range(3, 8)])
    outcome = play(link)
    assert not outcome.timeline.pacing.unclocked
    assert outcome.gaps == [(320 * n, 32) for n in range(3, 8)]


def test_a_wrong_rate_is_warned_of_and_a_crystals_error_is_not():
    slow, close = (play(make_link(10, 256, rate, stamping="deduced")) for rate in (250, 256.05))
    assert "256 Hz but sends 250.0 Hz" in clock_warnings(slow.timeline, 256, slow.assembler.n_outside)["rate"]
    assert clock_warnings(close.timeline, 256, close.assembler.n_outside) == {}


@pytest.mark.parametrize(
    ("count", "packet"),
    [
        pytest.param(lambda n: n % 256, 1, id="Cyton"),
        pytest.param(lambda n: 2 * n % 256, 1, id="Daisy"),
        pytest.param(lambda n: 101 + n // 2 % 100, 2, id="101 to 200, in pairs"),
        pytest.param(lambda n: (65400 + n // 12) % 65536, 12, id="16 bits, twelve samples each"),
        pytest.param(lambda n: n + 10**6, 1, id="never wraps"),
    ],
)
def test_a_counter_shows_losses_that_bursts_hide(count, packet):
    spans = [(1020, packet), (1524, 24), (3012, 3 * packet), (4800, 1200)]
    link = make_link(40, 250, packet=120, stamping="arrival")
    assert_on_time(play(replace(link, counts=count(link.numbers)).without(*spans)), spans)


def test_a_counter_that_jumps_with_no_time_lost_is_ignored():
    link = make_link(20, 250, packet=10, stamping="arrival")
    assert_on_time(play(replace(link, counts=(link.numbers + 100 * (link.numbers > 2000)) % 256)))


def real_link(stamps, sfreq, packet):
    """Take the straight line through real stamps for the truth."""
    numbers = np.arange(len(stamps))
    period, offset = np.polyfit(numbers, stamps - stamps[0], 1)
    stamps = stamps - stamps[0] - offset + START
    arrivals = np.maximum.accumulate(stamps)[np.minimum(numbers // packet * packet + packet - 1, numbers[-1])]
    return Link(sfreq, 1 / period, numbers, stamps, arrivals + 2e-4)


def test_a_real_muse_whose_stamps_step_backwards(real_data):
    file = min((real_data / "recordings" / "muse-faces-houses").glob("*.csv"))
    stamps = np.loadtxt(file, delimiter=",", skiprows=1, usecols=0)
    assert (np.diff(stamps) < 0).any()
    outcome = play(real_link(stamps, 256, 12))
    assert outcome.gaps == []
    assert np.abs(outcome.errors - np.median(outcome.errors)).max() <= 1
    assert (outcome.held[50:] > 0).mean() < 0.01


def test_a_real_cyton_in_half_second_bursts(real_data):
    table = np.loadtxt(real_data / "formats" / "brainflow" / "cyton_data.txt", delimiter=",")
    link = real_link(table[:, 22], 250, 1)
    arrivals = link.stamps[np.searchsorted(link.stamps, link.stamps + 0.1) - 1]
    outcome = play(replace(link, arrivals=arrivals, counts=table[:, 0]))
    assert [size for _, size in outcome.gaps] == [1, 1]
    assert not outcome.held[6:-1].any()


def test_a_delay_that_eases_as_the_computer_settles_is_not_taken_for_drift():
    link = make_link(20, sfreq=1000.0, packet=20, jitter=0.0001)
    link.arrivals = link.arrivals + np.clip(0.008 * (1 - link.numbers // 20 / 400), 0, None)
    assert np.abs(play(link, every=0.3).errors).max() <= 0.51
