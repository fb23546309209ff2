"""The straight line from sample numbers to time, learned from stamps that jitter, burst and drift.

Each half second gives one point: its least delayed stamp. A robust line through five minutes of those gives the
true period, and the last half minute gives the offset. Arrival times get a line of their own. A break in the
stream starts a segment, which keeps the period and finds its own offset.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from erpstudio.processing.signal import Array

_MAD_TO_SD = 1.48  # the ratio of a normal distribution's standard deviation to its median absolute deviation

# The rest are judgements, as are the multiples of a scatter or an error in the code. The links that
# tests/acquisition/sync simulates check them together.
BIN_SECONDS = 0.5  # of stamps behind each point
_PERIOD_BINS, _OFFSET_BINS = 600, 60  # the five minutes and the half minute
_SLIP_BINS, _MIN_BINS = 4, 6  # points that must all miss the line to show a slip, and that a first fit needs
_BINS_BEFORE_SLIPS = 12  # points before a slip is looked for
_REFIT_BINS = 20  # points between fits of the period, after the first half minute
_MAX_PERIOD_RATIO = 10  # between a measured period and the declared one
_CRYSTAL_TOLERANCE = 1e-4
"""A clock's usual error. A fitted period counts only as far as it is known better than this, or clearly differs."""
_SCHEDULING_DELAY = 0.01  # seconds by which a busy computer may delay any stamp
_MAX_EXACT_REACH = 1e-5  # seconds from the line, within which only computed stamps stay
_MAX_PACE_ERROR = 0.05  # the share by which the period of steady arrivals may differ from that of their stamps
_MAX_STEADY_SCATTER = 0.03  # seconds, of steady arrivals about their line
_MAX_COUNTED_ERROR = 1e-6  # the share by which stamps counted at the nominal rate may differ from it
_MIN_DRIFT = 0.0004  # seconds, before which such stamps are believed
_ARRIVAL_MARGIN = 0.002  # seconds by which samples may seem to arrive before their earliest stamps
_BURST_SHARE, _BURST_DELAY = 1 / 3, 0.05  # of stamps that repeat, or seconds of median delay: either shows bursts
_TAIL_RATIO, _TAIL_RAMP = 1.4, 0.6
"""Stamps count as only ever late from this ratio of the delays above their median to those below, and fully so when
it is this much larger."""


@dataclass
class Line:
    """Seconds as a function of the sample number."""

    period: float
    offset: float
    scatter: float = 0.0
    """Of the points about the line."""
    error: float = 0.0
    """The period's standard error."""

    def at(self, samples: float | Array) -> Array:
        """Return the time of samples."""
        return np.asarray(self.offset + self.period * samples)


class Bin(NamedTuple):
    """What half a second of samples says. `middle`, `top` and `spread` are delays beyond the least."""

    sample: float
    stamp: float
    arrival_sample: float
    arrival: float
    middle: float
    top: float
    spread: float
    """Like `top`, but leaving out the samples of a burst that come before its last."""
    burst_share: float
    segment: float


def summarise(samples: Array, stamps: Array, arrivals: Array, period: float, segment: int = 0) -> Bin:
    """Reduce a stretch of samples to its least delayed ones, and to how much the others are delayed."""
    delays = stamps - period * samples
    best, first_in = delays.argmin(), (arrivals - period * samples).argmin()
    delays -= delays[best]
    unsurpassed = np.minimum.accumulate(stamps[:0:-1])[::-1] > stamps[:-1] + period / 4
    ordered = np.sort(delays)
    return Bin(
        *(samples[best], stamps[best], samples[first_in], arrivals[first_in]),
        *(ordered[len(ordered) // 2], ordered[-1], delays[:-1][unsurpassed].max(initial=0)),
        np.count_nonzero(np.abs(stamps[1:] - stamps[:-1]) < period / 4) / len(stamps),
        segment,
    )


def plausible_period(period: float, expected: float) -> bool:
    """Tell whether a measured period can be a wrongly declared rate, rather than the work of senseless stamps."""
    return expected / _MAX_PERIOD_RATIO < period < expected * _MAX_PERIOD_RATIO


def _median(values: Array) -> float:
    """Several times faster than NumPy's on short arrays."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _median_and_floor(values: Array) -> tuple[float, float]:
    """Return the median, and how far below it the lowest values lie, a stray one in ten apart."""
    median = _median(values)
    return median, float(np.sort(values)[(len(values) + 7) // 10]) - median


def _fit_period(line: Line, samples: Array, times: Array, segments: Array, expected: float) -> None:
    """Fit one slope to all segments, each with its own offset, by reweighted least squares."""
    starts = np.flatnonzero(np.diff(segments, prepend=-1))
    if len(samples) - len(starts) < _MIN_BINS - 1:
        return
    counts = np.diff(starts, append=len(segments))

    def centred(values: Array, weights: Array) -> Array:
        return values - np.repeat(np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts), counts)

    apart = (np.diff(segments) == 0) & (np.diff(samples) > 0)
    slope = _median(np.diff(times)[apart] / np.diff(samples)[apart])
    misses = times - slope * samples
    misses -= np.repeat([_median(part) for part in np.split(misses, starts[1:])], counts)
    for _ in range(5):
        line.scatter = _MAD_TO_SD * _median(np.abs(misses[np.repeat(counts > 1, counts)]))
        weights = 1 / (1 + (misses / (3 * line.scatter + 1e-7)) ** 2)
        x, y = centred(samples, weights), centred(times, weights)
        slope = float((weights * x) @ y / ((weights * x) @ x))
        misses = y - slope * x
    line.error = line.scatter / float(np.sqrt((weights * x) @ x))
    known = (slope - expected) ** 2 + (_CRYSTAL_TOLERANCE * expected) ** 2
    line.period = expected + (slope - expected) * known**2 / (known**2 + (3 * line.error) ** 4)


class ClockFit:
    """Follows one stream's clock. It starts from a first guess, and is told of each sample whose number is settled."""

    def __init__(self, nominal_period: float, line: Line, arrival_offset: float, spread: float) -> None:
        self.earliest = line
        """The stamps that undelayed samples get."""
        self.arrivals = Line(line.period, arrival_offset)
        """When the promptest samples arrive."""
        self.n_slips = 0
        """How often the stamps have shifted for good by less than they jitter."""
        self._nominal, self._spread = nominal_period, spread
        self._reach = 3 * line.scatter
        """How far from the line a point may lie."""
        self._middle = self._floor = self._arrival_floor = self._one_sided = self._first_lag = 0.0
        self._bins: deque[Bin] = deque(maxlen=_PERIOD_BINS)
        self._recent = np.empty((0, len(Bin._fields)))
        self._open: list[tuple[Array, Array, Array]] = []
        self._n_bins = self._segment = self._end = 0

    @property
    def tolerance(self) -> float:
        """How far from the line a stamp may be without suggesting that samples were lost."""
        # Stamps that vary at all are taken on arrival, and a busy computer can delay those at any time.
        return (
            0.6 * self.earliest.period + 1.25 * self._spread + self._reach + min(100 * self._reach, _SCHEDULING_DELAY)
        )

    @property
    def exact(self) -> bool:
        """Whether stamps keep to the line as only computed ones do, so that no delay can move them."""
        return self._reach < _MAX_EXACT_REACH

    @property
    def young(self) -> bool:
        """Whether the current segment has only just begun."""
        return len(self._recent) < _MIN_BINS

    @property
    def steady(self) -> bool:
        """Whether samples arrive as an amplifier sends them, so that arrival times say when they were taken."""
        same_pace = abs(self.arrivals.period / self.earliest.period - 1) < _MAX_PACE_ERROR
        return self._n_bins >= _MIN_BINS and same_pace and self.arrivals.scatter < _MAX_STEADY_SCATTER

    @property
    def timely(self) -> bool:
        """Whether arrivals are steady, or have had no time to show otherwise."""
        return self._n_bins < _MIN_BINS or self.steady

    @property
    def lag(self) -> float:
        """How long after their stamps the promptest samples arrive."""
        return float(self.arrivals.at(self._end) - self.earliest.at(self._end))

    @property
    def drift(self) -> float:
        """How far stamps have fallen behind that were merely counted off at the nominal rate; else zero."""
        drift, line = self.lag - self._first_lag, self.earliest
        counted = self.exact and abs(line.period / self._nominal - 1) < _MAX_COUNTED_ERROR
        diverging = abs(self.arrivals.period - line.period) > 6 * self.arrivals.error
        all_along = abs((self.arrivals.period - line.period) * self._end - drift) < abs(drift) / 2
        # At first a link's delay may itself be changing, as the programs on the computer finish starting.
        min_drift = 2 * _SCHEDULING_DELAY if self._n_bins < _OFFSET_BINS else _MIN_DRIFT
        clear = abs(drift) > min_drift + 4 * self.arrivals.scatter
        return drift if counted and diverging and all_along and clear and self.steady else 0.0

    def sampling_times(self) -> Line:
        """Return when the samples were taken.

        Stamps that scatter to both sides are right in the middle. Stamps that are arrival times are only ever late,
        and right at their earliest: that shows in bursts, in a long tail, or in samples that arrive before the middle.
        """
        above = self._middle + (self._floor - self._middle) * self._one_sided
        first_arrival = self.lag + self._arrival_floor
        if self.timely and first_arrival > self._floor - _ARRIVAL_MARGIN:
            above = min(above, max(first_arrival, self._floor))
        return Line(self.earliest.period, self.earliest.offset + above)

    def add(self, samples: Array, stamps: Array, arrivals: Array) -> None:
        """Learn from samples."""
        self._end = int(samples[-1])
        while stamps[-1] > (limit := (self._open[0][1][0] if self._open else stamps[0]) + BIN_SECONDS):
            cut = int((stamps > limit).argmax())
            self._open.append((samples[:cut], stamps[:cut], arrivals[:cut]))
            self._close_bin()
            samples, stamps, arrivals = samples[cut:], stamps[cut:], arrivals[cut:]
        self._open.append((samples, stamps, arrivals))

    def start_segment(self, stamps_moved: float, arrivals_moved: float) -> None:
        """Move the lines after a break."""
        self.earliest.offset += stamps_moved
        self.arrivals.offset += arrivals_moved
        self._segment += 1
        self._open, self._recent = [], self._recent[:0]

    def _close_bin(self) -> None:
        samples, stamps, arrivals = map(np.concatenate, zip(*self._open, strict=True))
        self._open = []
        self._bins.append(summarise(samples, stamps, arrivals, self.earliest.period, self._segment))
        self._recent = np.vstack([self._recent[1 - _OFFSET_BINS :], self._bins[-1]])
        self._n_bins += 1
        self._follow_slip()
        if self._n_bins < _OFFSET_BINS or self._n_bins % _REFIT_BINS == 0:
            self._refit()
        sample, stamp, arrival_sample, arrival, middle = self._recent.T[:5]
        offsets = stamp - self.earliest.period * sample
        self.earliest.offset, self._floor = _median_and_floor(offsets)
        self.arrivals.offset, self._arrival_floor = _median_and_floor(arrival - self.arrivals.period * arrival_sample)
        self._middle = _median(offsets + middle) - self.earliest.offset
        if not self.young:
            misses = np.sort(np.abs(offsets - self.earliest.offset))
            self._reach = max(3 * self.earliest.scatter, 1.5 * float(misses[len(misses) * 5 // 6 - 1]))
        if self._n_bins <= _OFFSET_BINS:
            self._first_lag = self.arrivals.offset - self.earliest.offset

    def _follow_slip(self) -> None:
        """Start a segment where the last points all lie to one side: a loss too small to stand out from the jitter."""
        last = self._recent[-_SLIP_BINS:]
        misses = last[:, 1] - self.earliest.at(last[:, 0])
        limit = 0.5 * self.earliest.period + self._reach
        if (
            len(self._recent) > _SLIP_BINS
            and self._n_bins > _BINS_BEFORE_SLIPS
            and max(misses.min(), -misses.max()) > limit
        ):
            self._segment += 1
            self.n_slips += 1
            self._recent = last
            for back in range(1, _SLIP_BINS + 1):
                self._bins[-back] = self._bins[-back]._replace(segment=self._segment)

    def _refit(self) -> None:
        sample, stamp, arrival_sample, arrival, middle, top, spread, burst_share, segment = np.array(self._bins).T
        before = self.earliest.period
        _fit_period(self.earliest, sample, stamp, segment, self._nominal)
        if not plausible_period(self.earliest.period, self._nominal):
            self.earliest.period = before
        _fit_period(self.arrivals, arrival_sample, arrival, segment, self.earliest.period)
        if self._n_bins >= _MIN_BINS:
            self._spread = _median(spread[-_OFFSET_BINS:])
        below, above = _median(middle), _median(top - middle)
        bursts = _median(burst_share) > _BURST_SHARE or below > _BURST_DELAY
        self._one_sided = 1.0 if bursts else float(np.clip((above / max(below, 1e-9) - _TAIL_RATIO) / _TAIL_RAMP, 0, 1))
