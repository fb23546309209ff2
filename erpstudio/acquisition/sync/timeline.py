"""Numbering samples by their stamps: telling lost samples from late ones, and finding a marker's sample.

A sample whose stamp is on the line proves that nothing before it was lost, and is passed on at once. Samples off
the line are held. Late ones come back to it as the link catches up; after a loss they stay off it by the gap.
"""

import bisect
import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from erpstudio.acquisition.amplifier import MAX_CLOCK_LAG, Marker
from erpstudio.acquisition.sync.clock_fit import BIN_SECONDS, ClockFit, Line
from erpstudio.acquisition.sync.elapsed import ElapsedTime
from erpstudio.acquisition.sync.initial_fit import initial_fit
from erpstudio.acquisition.sync.unclocked import PAUSE, Pacing
from erpstudio.processing.signal import Array

# These are judgements, as are the multiples of a tolerance or a scatter in the code. The links that
# tests/acquisition/sync simulates check them together.
_MIN_FIT_SECONDS, _MAX_FIT_SECONDS = 1, 4  # of samples, before a first line is tried, and before one is forced
_MIN_JUDGED_SECONDS = 0.9  # of samples, before their stamps can be found useless
_RACING_RATIO = 20  # stamps that advance this many times as fast as their samples are not in seconds
_MIN_STAMP_RANGE = 0.1  # seconds; stamps that have moved less when a line is forced stand still
_CONFIRM_SECONDS = 0.3  # for which stamps must stay off the line before that counts as a break
_RECOVERY_SECONDS = 0.7  # beyond that, after which stamps that are not coming back to the line count as one too
_MAX_HOLD = 5.0  # seconds that samples may wait to be numbered before a decision is forced
_MIN_CLOCK_STEP = 0.1
"""The least disagreement between stamps and arrivals, in seconds, that is put down to a clock having been set."""
_ARRIVAL_MARGIN = 0.005  # seconds within which arrivals agree with a step of the stamps, beyond their scatter
_MAX_SLIP = 0.25  # seconds that stamps may move with no loss, where a counter saw none
_MAX_FALSE_LOSSES, _FALSE_LOSS_SECONDS = 3, 10.0
"""A counter that claims impossible losses this often in this time counts something other than samples."""

_STAMP, _ARRIVAL, _COUNTED = range(3)


class Stretch(NamedTuple):
    """The next `n_samples` that arrived, which follow `n_lost` that did not."""

    n_lost: int
    n_samples: int


class Timeline:
    """Gives every sample of one stream its number. All times are on this computer's LSL clock."""

    def __init__(self, sfreq: float, counter_cycle: int = 0, has_crystal: bool = False) -> None:
        """`counter_cycle` is the number of samples after which the device's counter repeats, if it has one.

        A device that is known to have a crystal is never taken for a program that sleeps between samples.
        """
        self.end = 0
        """The number of the next sample."""
        self.fit: ClockFit | None = None
        """None until enough has arrived to learn the stream's ways from."""
        self.stamps_are_useless = False
        """Whether they do not advance in seconds, so that arrival times stand in for them."""
        self.markers_are_foreign = False
        """Whether some marker was on a clock of its own, whose offset had to be taken from arrival times."""
        self.counter_is_wrong = False
        """Whether it kept claiming losses that there was no time for, so that it is no longer heeded."""
        self.clock_steps: list[float] = []
        self.clock_is_known = True
        self.pacing = Pacing(1 / sfreq)
        self._sfreq, self._cycle, self._has_crystal = sfreq, counter_cycle, has_crystal
        self._elapsed, self._n_filled = ElapsedTime(sfreq), 0
        self._false_losses = deque([-math.inf] * _MAX_FALSE_LOSSES, maxlen=_MAX_FALSE_LOSSES)
        self._repeated_at, self._packet = -1, 0
        """The latest sample, of those received, at which the counter kept its value past a packet of this size."""
        self._held = np.empty((3, 0))
        self._shift, self._reconnected, self._last_arrival = 0.0, False, 0.0
        self._segments: list[tuple[int, Line]] = []
        """The first sample and the line of each earlier segment."""
        self._segment_start = 0
        self._settled: list[Stretch] = []

    def push(self, stamps: Array, arrival: float, counted_lost: Array | None = None) -> list[Stretch]:
        """Take the next samples, with how many a counter says were lost before each; return what is now settled."""
        self._judge_pacing(stamps)
        self._elapsed.observe(float(stamps[0]), len(stamps), arrival)
        counted_lost = self._possible_losses(counted_lost, arrival)
        if counted_lost is None and self._passes_at_once(stamps, arrival):
            return [Stretch(0, len(stamps))]
        new = np.zeros((3, len(stamps)))
        new[_STAMP], new[_ARRIVAL] = np.where(np.isfinite(stamps), stamps, arrival), arrival
        if counted_lost is not None:
            new[_COUNTED] = counted_lost
        if self.fit is None:
            self._held = np.concatenate([self._held, new], axis=1)
            if not self._start(forced=False):
                return []
            new, self._held = self._held, self._held[:, :0]
        self._feed(new)
        return self._take()

    def flush(self) -> list[Stretch]:
        """Settle every held sample on the evidence that there is."""
        if self.fit is None and self._held.size:
            self._start(forced=True)
            new, self._held = self._held, self._held[:, :0]
            self._feed(new)
        while self.fit and self._held.size:
            self._settle(self.fit, forced=True)
        return self._take()

    def reconnect(self) -> list[Stretch]:
        """Note that the next samples come over a new connection, perhaps with another clock."""
        settled = self.flush()
        self._reconnected = self.fit is not None
        return settled

    def skew(self, marker_lag: float = 0.0) -> float:
        """Return how far the stamps are behind the clock of markers that arrive `marker_lag` after their own."""
        fit = self.fit
        if fit is None:
            return 0.0
        if abs(marker_lag) >= abs(marker_lag - fit.lag) and self.clock_is_known:
            return 0.0  # the markers are as far off as the samples: they share a clock
        foreign = abs(fit.lag) > MAX_CLOCK_LAG and fit.timely
        return fit.lag if foreign or not self.clock_is_known else fit.drift

    def sample_of(self, marker: Marker) -> int:
        """Return the number of the sample nearest to a marker. It may not have arrived yet."""
        if self.fit is None:
            return self.end
        time, skew = marker.time, self.skew(marker.lag)
        if marker.own_clock and abs(marker.lag - self.fit.lag) > MAX_CLOCK_LAG and self.fit.timely:
            time, skew, self.markers_are_foreign = time + marker.lag, self.skew(), True
        if self.pacing.unclocked and (nearest := self.pacing.nearest(time - skew)) is not None:
            return nearest
        line = self.fit.sampling_times()
        if skew:
            rate = self.fit.arrivals.period if self.fit.drift else line.period
            line = Line(rate, float(line.at(self.end)) + skew - rate * self.end)
        sample = round((time - line.offset) / line.period)
        if sample >= self._segment_start or not self._segments:
            return sample
        # A late marker from before the last break.
        place = bisect.bisect(self._segments, time - skew, key=lambda one: float(one[1].at(one[0])))
        line = self._segments[max(place - 1, 0)][1]
        return min(round((time - skew - line.offset) / line.period), self._segment_start)

    def _room(self) -> float:
        """Return how many more samples there has been time to lose."""
        return self._elapsed.room(self._n_filled + self._held[_COUNTED].sum())

    def _possible_losses(self, claimed: Array | None, arrival: float) -> Array | None:
        """Return those of a counter's losses that there has been time for; None if it claims none."""
        if claimed is None or self.counter_is_wrong or not claimed.any():
            return None
        possible, room = np.zeros(len(claimed)), self._room()
        for at in np.flatnonzero(claimed):
            if claimed[at] <= room:
                possible[at], room = claimed[at], room - claimed[at]
            else:
                self._false_losses.append(arrival)
        if arrival - self._false_losses[0] > _FALSE_LOSS_SECONDS:
            return possible
        self.counter_is_wrong, self._cycle, self._held[_COUNTED] = True, 0, 0
        return None

    def _judge_pacing(self, stamps: Array) -> None:
        """If a sender turns out to have a clock after all, start its line where its stamps have got to."""
        if self._has_crystal or self.stamps_are_useless or not math.isfinite(stamps.sum()):
            self.pacing.unclocked = False
        else:
            self.pacing.observe(stamps)
        if self.fit and not self.pacing.unclocked and (latest := self.pacing.latest()):
            moved = latest[1] - float(self.fit.earliest.at(latest[0]))
            self.fit.start_segment(moved, moved)
            self.pacing.forget()

    def _passes_at_once(self, stamps: Array, arrival: float) -> bool:
        """Do what `_settle` would in the usual case, where nothing is held and the last stamp is on the line."""
        fit, stop = self.fit, self.end + len(stamps)
        if fit is None or self._held.size or self._reconnected or self.stamps_are_useless or self.pacing.unclocked:
            return False
        late = stamps[-1] + self._shift - fit.earliest.offset - fit.earliest.period * (stop - 1)
        if not (abs(late) <= fit.tolerance and len(stamps) <= self._sfreq and math.isfinite(stamps.sum())):
            return False
        fit.add(np.arange(self.end, stop), stamps + self._shift, np.full(len(stamps), arrival))
        self.end, self._last_arrival = stop, arrival
        return True

    def _take(self) -> list[Stretch]:
        settled, self._settled = self._settled, []
        return settled

    def _start(self, forced: bool) -> bool:
        """Make a first guess at the line, if the held samples are enough for one."""
        stamps, arrivals, counted = self._held
        seconds, half = len(stamps) / self._sfreq, len(stamps) // 2
        if seconds < _MIN_FIT_SECONDS and not forced:
            return False
        racing = min(np.ptp(stamps[half:]), np.ptp(stamps[: half + 1])) > _RACING_RATIO * seconds
        standing = seconds > _MAX_FIT_SECONDS and np.ptp(stamps) < _MIN_STAMP_RANGE
        self.stamps_are_useless = seconds > _MIN_JUDGED_SECONDS and bool(racing or standing)
        self._last_arrival = float(arrivals[0])
        samples = np.arange(len(stamps)) + np.cumsum(counted)
        stamps = arrivals if self.stamps_are_useless else stamps
        self.fit = initial_fit(samples, stamps, arrivals, 1 / self._sfreq, forced or seconds > _MAX_FIT_SECONDS)
        return self.fit is not None

    def _feed(self, new: Array) -> None:
        assert self.fit is not None
        if self.stamps_are_useless:
            new[_STAMP] = new[_ARRIVAL]
        if self.pacing.unclocked:
            self._held = np.concatenate([self._held, new], axis=1)
            self._release_unclocked(self.fit)
            return
        size = max(round(BIN_SECONDS * self._sfreq), 1)
        for start in range(0, new.shape[1], size):
            self._held = np.concatenate([self._held, new[:, start : start + size]], axis=1)
            while self._held.size and self._settle(self.fit, forced=False):
                pass

    def _release_unclocked(self, fit: ClockFit) -> None:
        """Pass on all that is held. Only a counter, a long pause or a new connection makes a gap."""
        stamps, counted = self._held[_STAMP] + self._shift, self._held[_COUNTED]
        latest = self.pacing.latest()
        before = latest[1] if latest else float(fit.earliest.at(self.end - 1)) if self.end else stamps[0]
        silences = np.diff(self._held[_ARRIVAL], prepend=self._last_arrival)
        steps = np.minimum(np.diff(stamps, prepend=before), silences + MAX_CLOCK_LAG)
        paused = steps > PAUSE + 1 / self._sfreq
        counted[paused | (counted > (steps + PAUSE) * self._sfreq)] = 0
        for at in np.flatnonzero(paused):
            counted[at] = min(round(steps[at] * self._sfreq) - 1, self._room())
        counted[0], self._reconnected = max(counted[0], self._reconnected), False
        samples = self.end + np.arange(len(stamps)) + np.cumsum(counted)
        self.pacing.remember(samples, stamps)
        self._release(fit, samples, stamps)

    def _settle(self, fit: ClockFit, forced: bool) -> bool:
        """Pass on some held samples, or explain why they are off the line. Return False if it is too early to."""
        stamps, counted = self._held[_STAMP] + self._shift, self._held[_COUNTED]
        if self._reconnected:
            counted[0] = 0
        samples = self.end + np.arange(len(stamps)) + np.cumsum(counted)
        late, tolerance = stamps - fit.earliest.at(samples), fit.tolerance
        if counted.any() and (wrong := np.flatnonzero((counted > 0) & (late < -tolerance))).size:
            counted[wrong[0]] = 0  # there was no time in which to lose them: the counter was reset or garbled
            return True
        if not self._reconnected and (on_line := np.flatnonzero(np.abs(late) <= tolerance)).size:
            self._release(fit, samples[: on_line[-1] + 1], stamps)
            return True
        # A delayed packet's stamps agree with each other, so only a later packet can confirm them.
        moments = self._held[_ARRIVAL] if fit.timely and not fit.exact else stamps
        step = self._lasting_step(late, moments, tolerance, forced)
        if step is None:
            return False
        if forced and not (fit.exact or self._reconnected) and abs(step) < _MIN_CLOCK_STEP:
            self._release(fit, samples, stamps)  # the last packet before a stop is late more often than after a loss
            return True
        self._cross_break(fit, samples, late, step)
        return True

    def _cross_break(self, fit: ClockFit, samples: Array, late: Array, step: float) -> None:
        """Fill in the time that was lost, start a segment, and pass on the samples that lie on its line."""
        period, tolerance = fit.earliest.period, fit.tolerance
        arrivals_moved = float((self._held[_ARRIVAL] - fit.arrivals.at(samples)).min())
        elapsed = self._time_elapsed(fit, step, arrivals_moved)
        if elapsed > (self._room() + 1) * period:  # stamps that jump before arrivals have shown their pace
            elapsed = min(arrivals_moved if arrivals_moved > _MIN_CLOCK_STEP else 0.0, self._room() * period)
        # However senseless the stamps, a gap must not outlast the silence by much: its filling could fill the disk.
        longest = self._held[_ARRIVAL, -1] - self._last_arrival + 2 * MAX_CLOCK_LAG
        n_lost = min(self._count_lost(elapsed, period, tolerance), round(2 * longest * self._sfreq))
        unexplained = step - elapsed
        lag = abs(float((self._held[_ARRIVAL] - self._held[_STAMP]).min()) - self._shift)
        if lag < abs(unexplained) / 2 or (fit.steady and lag < abs(fit.lag) < MAX_CLOCK_LAG):
            unexplained = 0.0  # the stamps are right now, whatever they were before
        elif unexplained:
            self.clock_steps.append(unexplained)
        self._shift -= unexplained
        self._segments.append((self._segment_start, fit.sampling_times()))
        fit.start_segment(step - unexplained - n_lost * period, elapsed - n_lost * period)
        self._held[_COUNTED, 0] += n_lost
        self._segment_start, self._reconnected = int(samples[0]) + n_lost, False
        count = int(np.flatnonzero(np.abs(late - step) <= tolerance)[-1]) + 1
        self._release(fit, samples[:count] + n_lost, self._held[_STAMP] + self._shift)

    def _lasting_step(self, late: Array, moments: Array, tolerance: float, forced: bool) -> float | None:
        """Return how far the held stamps have moved off the line, once it is clear that they stay there."""
        seconds = len(late) / self._sfreq
        forced = forced or seconds > _MAX_HOLD
        if not (ahead := late > tolerance).any() or ahead.mean() < 0.5 or self._reconnected:
            return float(late[len(late) // 2 :].min()) if forced or seconds > 2 * _CONFIRM_SECONDS else None
        floor = float(late[ahead].min())
        reached = moments[np.argmax(ahead & (late <= floor + tolerance / 2))]
        patience = _CONFIRM_SECONDS if floor > 3 * tolerance else 3 * _CONFIRM_SECONDS
        stays = (late[moments >= reached + patience] <= floor + tolerance).any()
        catching_up = late[-1] < late[-min(len(late), round(self._sfreq / 10) + 2)] - tolerance
        overdue = moments[-1] > reached + patience + _RECOVERY_SECONDS
        return floor if forced or stays or (overdue and not catching_up) else None

    def _time_elapsed(self, fit: ClockFit, step: float, arrivals_moved: float) -> float:
        """Return how much of a step in the stamps is real time, and not a clock being set."""
        margin = _MIN_CLOCK_STEP + 4 * fit.arrivals.scatter
        paused = arrivals_moved if arrivals_moved > margin else 0.0
        if step > fit.tolerance:
            # Samples cannot have been lost for longer than none arrived.
            return step if step < arrivals_moved + margin or (not fit.steady and step < 2 * MAX_CLOCK_LAG) else paused
        if self._reconnected and paused:
            return paused
        # Otherwise the line was wrong if the arrivals say so too, or if it rests on little.
        if fit.steady:
            return step if arrivals_moved < max(step / 2, step + _ARRIVAL_MARGIN + 4 * fit.arrivals.scatter) else 0.0
        return step if fit.young or step > -_MIN_CLOCK_STEP else 0.0

    def _count_lost(self, elapsed: float, period: float, tolerance: float) -> int:
        if self._reconnected:
            return max(round(elapsed / period), 1)
        if self._cycle:  # the counter saw no loss, so it went full circle, or the stamps merely slipped
            cycles = round(elapsed / period / self._cycle) * self._cycle
            if cycles > 0 and self._repeated_at >= self.end - self._n_filled:  # it came round to the same value
                cycles -= self._packet
            if abs(elapsed - cycles * period) < max(tolerance, 0.0 if cycles else _MAX_SLIP):
                return max(cycles, 0)
        return max(round(elapsed / period), 0)

    def _release(self, fit: ClockFit, samples: Array, stamps: Array) -> None:
        count = len(samples)
        counted = self._held[_COUNTED, :count]
        fit.add(samples, stamps[:count], self._held[_ARRIVAL, :count])
        starts = [0, *(np.flatnonzero(counted[1:]) + 1).tolist(), count]
        self._settled += [Stretch(int(counted[start]), stop - start) for start, stop in pairwise(starts)]
        self._last_arrival = float(self._held[_ARRIVAL, count - 1])
        self._n_filled += int(counted.sum())
        self._held, self.end = self._held[:, count:], int(samples[-1]) + 1
