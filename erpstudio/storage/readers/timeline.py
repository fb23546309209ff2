"""Putting a file's rows on an even grid of time, with room for the samples that were lost."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from erpstudio.acquisition.sync.counter import counter_losses
from erpstudio.acquisition.sync.unclocked import PAUSE, UNCLOCKED, Pacing
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array, Event
from erpstudio.protocol import markers
from erpstudio.storage.readers.parsed import ParsedFile, check_limits

MAX_FILLED_SECONDS = 3600.0
"""Past this much lost time in one file, the longest gaps are closed up and marked as seams. A judgement."""
INFERRED = "inferred"
"""The detail of a gap or seam that the file does not mark itself."""
_USUAL_RATES = (50, 100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000, 2048)
"""In Hz. A measured rate near one of these is taken to be it. The list is a judgement."""

# These are judgements.
_RATE_TOLERANCE = 0.01  # relative; far more than an amplifier's crystal errs by
_DEVICE_RATE_TOLERANCE = 0.05  # a device's own few rates are far apart, so a short file's rough measure tells them
_WHOLE_RATE_TOLERANCE = 1e-3  # any other rate that is this near to a whole number is rounded to it
_MIN_MEASURED_SECONDS = 10  # a shorter file's stamps are not held against its stated rate
_MIN_RESET_SECONDS = 0.25  # a shorter jump of the counter is always a loss
_BURST_STEP = 0.1  # sample periods; stamps that are usually closer than this came in bursts
_KNOT_SECONDS = 20.0  # long enough to average jitter away, and short enough to follow drift


@dataclass(frozen=True)
class SampleGrid:
    """Where each row of a file lies."""

    sfreq: float
    n_samples: int
    indices: Array | None = None
    """Each row's sample; None if that is its own number."""
    gaps: tuple[Event, ...] = ()
    knots: tuple[Array, Array] | None = None
    """Times on the file's clock, and their samples."""

    def sample_of(self, row: int) -> int:
        """Return a row's sample."""
        if self.indices is None or row < 0:
            return row
        return int(self.indices[row]) if row < len(self.indices) else self.n_samples

    def samples_at(self, times: Array) -> Array:
        """Return the nearest samples. Times themselves are never smoothed."""
        if self.knots is None:
            return np.round(times * self.sfreq)
        beyond = times - np.clip(times, self.knots[0][0], self.knots[0][-1])
        return np.round(np.interp(times, *self.knots) + beyond * self.sfreq)

    def fill(self, read: Callable[[int, int], Array], start: int, stop: int) -> Array:
        """Read samples through a reader of rows. A lost sample repeats the last one before it."""
        if self.indices is None:
            return read(start, stop)
        rows = np.searchsorted(self.indices, np.arange(start, stop), side="right") - 1
        return read(int(rows[0]), int(rows[-1]) + 1)[:, rows - rows[0]]


def sample_grid(parsed: ParsedFile, sfreq: float | None) -> SampleGrid:
    """Find the gaps, and the rate if neither the file nor the user gives it."""
    stated = sfreq or parsed.sfreq
    if parsed.stamps is None and parsed.counter is None and not parsed.paused:
        check_limits(parsed.path, len(parsed.ch_names), _require_rate(parsed, stated))
        return SampleGrid(stated, parsed.n_samples)
    from erpstudio.storage.readers import gaps

    rows, stamps = np.arange(parsed.n_samples), _usable_stamps(parsed)
    counted = None if parsed.counter is None else counter_losses(parsed.counter)
    lost, modulus = counted or (np.zeros(len(rows), dtype=np.int64), 0)
    lost[list(parsed.paused)] += np.array(list(parsed.paused.values()), dtype=np.int64)
    period = 0.0 if stamps is None else gaps.measure_period(stamps, rows + lost.cumsum())
    rate = _rate(parsed, stated, period, from_user=bool(sfreq))
    check_limits(parsed.path, len(parsed.ch_names), rate)
    unclocked = stamps is not None and counted is None and _has_no_clock(parsed, stamps)
    if stamps is not None and unclocked:
        steps = np.diff(stamps, prepend=stamps[0])
        lost = np.where(steps > PAUSE + 1 / rate, np.round(steps * rate).clip(1, gaps.MAX_LOSS) - 1, 0).astype(np.int64)
    elif stamps is not None and period:
        lost = _without_resets(lost, stamps, period)
        # What a sound counter cannot see is whole turns of itself.
        more = gaps.stamp_losses(stamps, rows + lost.cumsum(), period, min_gap=modulus / 2 * period)
        wraps = np.round(more / (modulus or 1)).astype(np.int64) * (modulus or 1)
        if parsed.counter is not None:  # or one packet less, where it comes back to the value that it had
            wraps = np.maximum(wraps - _repeated_packets(parsed.counter), 0)
        lost = lost + np.where(np.abs(more - wraps) < modulus / 4, wraps, more)
    at, n_lost = np.flatnonzero(lost), int(lost.sum())
    by_size = at[np.argsort(lost[at], kind="stable")]
    seams = by_size[lost[by_size].cumsum() > MAX_FILLED_SECONDS * rate]
    unshortened = lost.copy()
    lost[seams] = 0
    indices = rows + lost.cumsum()
    found = [Event(int(indices[row] - lost[row]), markers.GAP, int(lost[row]), {INFERRED: True}) for row in at]
    if len(at):
        closed = " The longest are too long to fill, so later times are too early." if len(seams) else ""
        parsed.warnings.append(
            f"{n_lost} samples ({n_lost * (period or 1 / rate):.3f} s) were lost, in {len(at)} "
            f"gap{'s' if len(at) > 1 else ''} from {found[0].sample / rate:.2f} s on. Trials that span a gap are "
            f"rejected.{closed}"
        )
    knots = None
    if stamps is not None and parsed.annotations:
        if unclocked:
            knots = (stamps, indices)
        else:
            knots = _knots(gaps.without_deduced(stamps, indices, period), indices, at, period) if period else None
        knots = knots or (stamps[:1], indices[:1])
    elif parsed.paused and len(seams):
        knots = ((rows + unshortened.cumsum()) / rate, indices)
    return SampleGrid(rate, int(indices[-1]) + 1, indices if len(at) else None, tuple(found), knots)


def _require_rate(parsed: ParsedFile, rate: float) -> float:
    if not rate:
        raise UserError(f"{parsed.path} has neither a sampling rate nor a usable column of times. Give `rate`.")
    return rate


def _usable_stamps(parsed: ParsedFile) -> Array | None:
    if parsed.stamps is None:
        return None
    known = np.flatnonzero(np.abs(np.nan_to_num(parsed.stamps, nan=np.inf)) < 1e13)
    if len(known) < max(parsed.n_samples / 2, 2):
        return None
    return np.interp(np.arange(parsed.n_samples), known, parsed.stamps[known])


def _has_no_clock(parsed: ParsedFile, stamps: Array) -> bool:
    """Tell whether the samples came from a program that slept between them, and warn if so."""
    if not parsed.sfreq:
        return False
    pacing = Pacing(1 / parsed.sfreq)
    pacing.observe(stamps)
    if pacing.unclocked:
        parsed.warnings.append(UNCLOCKED)
    return pacing.unclocked


def _rate(parsed: ParsedFile, stated: float, period: float, from_user: bool) -> float:
    if not period:
        return _require_rate(parsed, stated)
    measured = 1 / period
    if stated:
        differs = abs(measured / stated - 1) > _RATE_TOLERANCE
        if differs and not from_user and parsed.n_samples > _MIN_MEASURED_SECONDS * stated:
            parsed.warnings.append(
                f"The rate is given as {stated:g} Hz, but the timestamps advance at {measured:.5g} Hz. Markers are on "
                f"the right samples; if frequencies and latencies matter, read it with `rate` {measured:.5g}."
            )
        return stated
    usual = min(parsed.likely_rates or _USUAL_RATES, key=lambda rate: abs(measured / rate - 1))
    if abs(measured / usual - 1) < (_DEVICE_RATE_TOLERANCE if parsed.likely_rates else _RATE_TOLERANCE):
        return float(usual)
    return float(round(measured)) if abs(round(measured) / measured - 1) < _WHOLE_RATE_TOLERANCE else round(measured, 3)


def _repeated_packets(counter: Array) -> Array:
    """Return a packet's length in rows wherever one begins that has the number of the one before, and else zero."""
    firsts = np.flatnonzero(np.diff(counter, prepend=np.nan) != 0)
    lengths = np.diff(firsts, append=len(counter))
    usual, repeated = int(np.median(lengths)), np.zeros(len(counter), dtype=np.int64)
    repeated[firsts[lengths == 2 * usual] + usual] = usual
    return repeated


def _without_resets(lost: Array, stamps: Array, period: float) -> Array:
    """Drop a long jump of the counter that took no time: it was reset, or stepped back."""
    lost, reach = lost.copy(), max(round(1 / period), 1)
    for row in np.flatnonzero(lost * period > _MIN_RESET_SECONDS):
        first, last = max(row - reach, 0), min(row + reach, len(stamps) - 1)
        if stamps[last] - stamps[first] < (last - first + lost[row] / 2) * period:
            lost[row] = 0
    return lost


def _knots(stamps: Array, indices: Array, breaks: Array, period: float) -> tuple[Array, Array]:
    """Follow the clock by a line through the typical stamp of every few seconds, apart for each unbroken stretch."""
    delay = stamps - stamps[0] - indices * period
    # Stamps that come in bursts are times of arrival, of which the earliest is the truest.
    typical = np.min if np.median(np.diff(stamps)) < _BURST_STEP * period else np.median
    times, samples = [], []
    for start, stop in pairwise([0, *breaks.tolist(), len(stamps)]):
        pieces = np.array_split(
            np.arange(start, stop), np.clip((stop - start) * period // _KNOT_SECONDS, 1, stop - start)
        )
        middles, levels = [indices[piece].mean() for piece in pieces], [typical(delay[piece]) for piece in pieces]
        at = np.array([indices[start], *middles, indices[stop - 1]], dtype=float)
        samples.append(at)
        times.append(stamps[0] + at * period + [levels[0], *levels, levels[-1]])
    return np.maximum.accumulate(np.concatenate(times)), np.concatenate(samples)
