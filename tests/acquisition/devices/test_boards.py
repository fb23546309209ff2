"""Each family's profile, against rows that are numbered and stamped as its driver does it."""

from dataclasses import replace

import numpy as np
import pytest

from erpstudio.acquisition.boards.catalogue import brainflow_boards
from erpstudio.acquisition.devices.boards import FAMILIES
from erpstudio.acquisition.devices.profile import UNKNOWN
from erpstudio.acquisition.sync.counter import counter_losses
from tests.acquisition.devices.drivers import START, Played, describe, packets, record, spread

MOMENTS = np.arange(4, 11, 0.377)


def test_every_board_has_a_family_that_cites_its_source():
    boards = [board for board in brainflow_boards() if board.n_channels]
    assert {board.family.profile.name for board in boards} == {family.profile.name for family in FAMILIES}
    assert all(claim[-1].isdigit() for family in FAMILIES for claim in family.profile.evidence)


@pytest.mark.parametrize("known", [True, False])
def test_a_real_athena_loses_nothing_but_what_is_taken_out(real_data, known):
    counts, stamps, arrivals = np.loadtxt(real_data / "devices" / "muse-athena.csv", delimiter=",", skiprows=1).T
    description = describe("muse_s_athena") if known else replace(describe("muse_s_athena"), profile=UNKNOWN)
    tape = record(Played(description, counts, START + stamps, START + arrivals))
    assert (tape.stop, tape.gaps, counter_losses(counts)[0].sum()) == (15568, [], 0)
    if known:
        gaps = [(216, 14), (2010, 12), (4996, 22)]  # whole Bluetooth packets
        kept = np.setdiff1d(np.arange(6000), np.concatenate([first + np.arange(size) for first, size in gaps]))
        assert record(Played(description, counts[kept], START + stamps[kept], START + arrivals[kept])).gaps == gaps


def test_a_muse_has_every_loss_found_and_markers_to_the_sample():
    numbers, arrivals = packets(12, 256, 12, lose=[10, 100, 150, 151])
    tape = record(Played(describe("muse_2"), (numbers // 12 + 65400) % 65536, spread(arrivals, 12), arrivals), MOMENTS)
    assert tape.gaps == [(120, 12), (1200, 12), (1800, 24)]
    assert np.abs(tape.landed - MOMENTS * 256).max() < 1


def test_an_explores_shared_numbers_are_no_losses():
    numbers, arrivals = packets(12, 250, 16)
    counts = (numbers // 16 + numbers // 16 * 16 * 20 // 250) % 256  # with 20 packets of orientation a second
    tape = record(Played(describe("explore_8_chan"), counts, spread(arrivals, 16), arrivals), MOMENTS)
    assert not tape.gaps and np.abs(tape.landed - MOMENTS * 250).max() < 1


@pytest.mark.parametrize("error", [0.35, -4.0, 3600.0])
def test_the_error_of_a_crowns_clock_moves_no_marker(error):
    numbers, arrivals = packets(12, 256, 8, interval=0.002)
    tape = record(Played(describe("crown"), numbers % 256, START + numbers / 256 + error, arrivals), MOMENTS)
    assert not tape.gaps and np.abs(tape.landed - MOMENTS * 256).max() < 1.5


@pytest.mark.parametrize(
    "cycle",
    [[0, *np.repeat(np.arange(101, 201), 2)], [0, *np.repeat(np.arange(1, 101), 2)]]
    + [np.repeat(np.arange(first, first + 100), 2) for first in (0, 100)],
)
def test_a_ganglion_of_either_firmware_with_or_without_its_accelerometer(cycle):
    ids = np.tile(cycle, 6)
    packet = np.cumsum(np.diff(ids, prepend=ids[0]) != 0)
    arrivals = START + np.searchsorted(packet, packet, side="right") / 200
    lost = np.isin(packet, [150, packet[3 * len(cycle) - 1], packet[3 * len(cycle)]])  # also where it wraps
    tape = record(Played(describe("ganglion_native"), ids[~lost], arrivals[~lost], arrivals[~lost]))
    np.testing.assert_array_equal(tape.filled, lost)


@pytest.mark.parametrize(
    ("board", "size", "count"),
    [
        ("cyton", 1, lambda number: number % 256),
        ("cyton_daisy", 1, lambda number: number * 2 % 256),
        ("cyton_daisy_wifi", 1, lambda number: number % 256),
        ("unicorn", 1, lambda number: number + 1),
        ("ant_neuro_ee_430", 1, lambda number: number + 70_000),
        ("brainbit_bled", 2, lambda number: (number // 2 + 1900) % 2048),
        ("freeeeg32", 1, lambda number: number % 256),
    ],
)
def test_counters_on_arrival_stamps(board, size, count):
    description = describe(board)
    numbers, arrivals = packets(5, description.sfreq, size, lose=[40, 255, 256, 400])
    tape = record(Played(description, count(numbers), arrivals, arrivals))
    assert tape.gaps == [(40 * size, size), (255 * size, 2 * size), (400 * size, size)]


@pytest.mark.parametrize("board", ["brainbit", "callibri_eeg", "pieeg"])
def test_a_count_made_on_the_computer_hides_no_loss(board):
    numbers, arrivals = packets(12, 250, 2, lose=range(750, 775), interval=0.004)
    ((first, size),) = record(Played(describe(board), np.arange(len(numbers)) + 1, arrivals, arrivals)).gaps
    assert (first, size) == pytest.approx((1500, 50), abs=2)


@pytest.mark.parametrize("microvolts", [20, 30_000])
def test_ant_neuro_sends_volts_also_while_its_electrodes_are_loose(microvolts):
    numbers, arrivals = packets(3, 512, 1)
    played = Played(describe("ant_neuro_ee_430"), numbers, arrivals, arrivals, unit=microvolts / 20e6)
    tape = record(played)
    np.testing.assert_allclose(tape.data[0], played.data[0], rtol=1e-6)
    assert any("too large" in text for text in tape.source.take_warnings()) == (microvolts > 20)


@pytest.mark.parametrize("seed", range(12))
def test_a_recording_is_never_longer_than_the_time_that_passed(seed):
    rng, description = np.random.default_rng(seed), replace(describe("muse_2"), profile=UNKNOWN)
    numbers, arrivals = packets(10, 256, 12, seed=seed)
    leaps = np.cumsum((rng.random(len(numbers)) < 0.02) * rng.integers(1, 10 ** rng.integers(1, 5), len(numbers)))
    stamps = [arrivals, spread(arrivals, 12), START + numbers / 256][seed % 3]
    jump = 20.0 * (numbers > rng.integers(300, 2000)) * (seed % 2)
    tape = record(Played(description, numbers + leaps, stamps + jump, arrivals))
    assert len(numbers) <= tape.stop <= (10 + 0.35) * 256


def test_a_channel_that_counts_something_else_makes_no_gap():
    numbers, arrivals = packets(10, 256, 12)
    description = replace(describe("muse_2"), profile=UNKNOWN)
    tape = record(Played(description, numbers // 12 * 40 + numbers // 2, spread(arrivals, 12), arrivals))
    assert not tape.gaps and tape.source._timeline.counter_is_wrong


@pytest.mark.parametrize(("board", "size", "n_values"), [("cyton", 1, 256), ("ganglion_native", 2, 100)])
@pytest.mark.parametrize(("n_cycles", "n_more"), [(1, -1), (1, 0), (1, 1), (2, -1)])
def test_a_loss_of_about_a_counters_cycle_is_counted_exactly(board, size, n_values, n_cycles, n_more):
    description, n_lost = describe(board), n_cycles * n_values + n_more
    numbers, arrivals = packets(12, description.sfreq, size, interval=0.002, lose=range(700, 700 + n_lost))
    tape = record(Played(description, numbers // size % n_values, arrivals, arrivals))
    assert tape.stop == numbers[-1] + 1
    assert sum(length for _, length in tape.gaps) == n_lost * size
