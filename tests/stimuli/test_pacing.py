"""A virtual screen has no vsync, so these use a screen and a clock that are arithmetic."""

import math

import pytest

from stimuli.pacing import Pacer, measure_refresh


class Monitor:
    def __init__(self, rate=None, cost=0.002):
        self.time, self.rate, self.cost = 100.0, rate, cost

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds

    def flip(self):
        self.time += self.cost
        if self.rate:
            self.time = math.ceil(self.time * self.rate) / self.rate
        return self.time


@pytest.mark.parametrize("rate", [30, 59.94, 144, 240])
def test_the_refresh_rate_is_measured(rate):
    monitor = Monitor(rate)
    assert measure_refresh(monitor.flip, monitor.sleep) == pytest.approx(rate)


@pytest.mark.parametrize("cost", [0.0005, 0.003, 1 / 60, 0.1])
def test_steady_flips_without_vsync_are_not_taken_for_a_refresh_rate(cost):
    monitor = Monitor(cost=cost)
    assert measure_refresh(monitor.flip, monitor.sleep) is None


@pytest.mark.parametrize("rate", [None, 60])
def test_missed_frames_are_counted_and_the_grid_holds(rate):
    monitor = Monitor(rate)
    pacer = Pacer(monitor.flip, monitor.now, monitor.sleep, rate)
    pacer.flip()
    start, missed = pacer.flip()[0], []
    for stall in (0, 0, 0.052, 0, 0):
        monitor.sleep(stall)
        missed.append(pacer.flip()[1])
    assert missed[:2] + missed[3:] == [0] * 4 and missed[2] >= 2
    assert (monitor.time - start) * 60 == pytest.approx(5 + missed[2])


@pytest.mark.parametrize("stall", [0, 0.04])
def test_a_coming_flip_is_predicted(stall):
    monitor = Monitor(120)
    pacer = Pacer(monitor.flip, monitor.now, monitor.sleep, 120)
    pacer.flip()
    monitor.sleep(stall + 0.005)
    predicted = pacer.time_of(6)
    assert [pacer.flip()[0] for _ in range(7)][-1] == pytest.approx(predicted)


def test_oversleeping_a_still_picture_shows_as_missed_frames_at_its_end():
    monitor = Monitor()
    pacer = Pacer(monitor.flip, monitor.now, monitor.sleep, None)
    pacer.flip()
    monitor.sleep(10 / 60)
    assert pacer.skip(max_frames=4) == 4
    assert pacer.flip()[1] == 5
