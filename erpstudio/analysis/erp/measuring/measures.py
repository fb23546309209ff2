"""The table of measures: a row for each participant and class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.averaging.runs import window_columns
from erpstudio.analysis.erp.measuring.components import Polarity, get_component
from erpstudio.analysis.erp.measuring.kinds import SCORES
from erpstudio.analysis.erp.measuring.scores import area_latency, local_peak
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array
from erpstudio.progress import Progress, silent
from erpstudio.storage.result_tables import Table

NO_PLACE = "Say where and when to measure, with `channels` and `window`, or name a `component`."
N_BOOTSTRAPS = 1000  # a judgement: it gives an SD to about 2%
_MAX_UNSCORED_SHARE = 0.1
"""A judgement: where more of the resampled averages have no peak or area, the others' spread would flatter."""


@dataclass(frozen=True)
class Measurement:
    """Where and when to measure. Several electrodes are averaged first, as a region."""

    channels: tuple[str, ...]
    window: tuple[float, float]
    polarity: Polarity | None = None
    """Of peaks and areas. None takes the sign of the mean over all classes and participants, which favours none."""
    lock: str | None = None
    """What the window counts from, if it is a component's."""

    @classmethod
    def of(
        cls,
        component: str | None,
        channels: Sequence[str] | None,
        window: Sequence[float] | None,
        polarity: Polarity | None = None,
    ) -> Self:
        """Take what is not given from a component."""
        lock = None
        if component:
            usual = get_component(component)
            lock = None if window else usual.lock
            channels, window, polarity = channels or usual.channels, window or usual.window, polarity or usual.polarity
        if not (channels and window):
            raise UserError(NO_PLACE)
        if len(window) != 2 or polarity not in (None, "positive", "negative"):
            raise UserError("The `window` is two times in seconds, and the `polarity` is positive or negative.")
        return cls(tuple(channels), (window[0], window[1]), polarity, lock)

    def place_in(self, erps: Erps) -> tuple[list[int], slice]:
        """Return the rows and columns of the averages."""
        if self.lock and not erps.may_be_locked_to(self.lock):
            raise UserError(f"That component's window counts from the {self.lock}. Set `lock` to {self.lock}.")
        return erps.rows(self.channels), window_columns(erps.times, self.window)

    def polarity_in(self, erps: Erps) -> Polarity:
        """Return the polarity that was chosen, or else the one that the averages give."""
        if self.polarity:
            return self.polarity
        rows, window = self.place_in(erps)
        means = [wave[rows, window].mean() for name in erps.classes for wave in erps.averages(name).values()]
        return "negative" if np.mean(means) < 0 else "positive"


def measure_erps(
    erps: Erps,
    measurement: Measurement,
    classes: Sequence[str] = (),
    bootstrap: bool = True,
    progress: Progress = silent,
) -> list[dict[str, Any]]:
    """Return a record for each participant's wave of each class. What cannot be measured is None.

    The standardised measurement error (SME) of a mean amplitude is the standard error over trials. That of the other
    scores is their SD over averages of resampled trials, and is left out unless `bootstrap`.
    """
    erps.require_any()
    (rows, window), polarity = measurement.place_in(erps), measurement.polarity_in(erps)
    waves = {
        name: {who: wave[rows].mean(axis=0) for who, wave in erps.averages(name).items()}
        for name in classes or erps.waves
    }
    sign, records = -1 if polarity == "negative" else 1, []
    for done, who in enumerate(erps.participants):
        progress("Measuring", done, len(erps.participants))
        for name in (name for name in classes or erps.waves if who in waves[name]):
            values = _scores(waves[name][who], erps.times, window, sign)
            errors = _errors(erps, who, name, rows, window, sign, bootstrap)
            record: dict[str, Any] = {
                "participant": who,
                "class": name,
                "channels": "+".join(erps.ch_names[row] for row in rows),
                "n_trials": erps.n_trials(who, name) if erps.counts_trials else None,
            }
            for score, value, error in zip(SCORES.values(), values, errors, strict=True):
                record |= {score.column: _number(value), score.sme_column: _number(error)}
            start, stop = (round(1e3 * float(time), 3) for time in erps.times[window][[0, -1]])
            records.append(record | {"first_sample_ms": start, "last_sample_ms": stop, "polarity": polarity})
    return records


def wide_table(records: Sequence[dict[str, Any]]) -> Table:
    """Return a row for each participant, with a column for each class, region and score, as in ``face_PO8_mean_uv``."""
    columns = ["n_trials", *(name for score in SCORES.values() for name in (score.column, score.sme_column))]
    rows: dict[str, dict[str, Any]] = {}
    for column in (name for name in columns if any(record[name] is not None for record in records)):
        for record in records:
            row = rows.setdefault(record["participant"], {"participant": record["participant"]})
            row[f"{record['class']}_{record['channels']}_{column}"] = record[column]
    return Table.of(list(rows.values()))


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _scores(waves: Array, times: Array, window: slice, sign: int) -> Array:
    """Return `SCORES` along the first axis, in µV and ms."""
    peak, latency = local_peak(waves, times, window, sign)
    mean = waves[..., window].mean(axis=-1)
    return np.array([1e6 * mean, 1e6 * peak, 1e3 * latency, 1e3 * area_latency(waves, times, window, sign)])


def _errors(erps: Erps, who: str, name: str, rows: list[int], window: slice, sign: int, bootstrap: bool) -> Array:
    errors = np.full(len(SCORES), np.nan)
    if not erps.has_trials(who):
        return errors
    terms = [(weight, erps.trials(who, own, rows)[:, 0].astype(float)) for weight, own in erps.terms(name)]
    if min(len(trials) for _, trials in terms) < 2 or erps.share_trials([own for _, own in erps.terms(name)], [who]):
        return errors
    if bootstrap:
        rng, resampled = np.random.default_rng(0), np.zeros((N_BOOTSTRAPS, len(erps.times)))
        for weight, trials in terms:
            n = len(trials)
            resampled += weight * rng.multinomial(n, np.full(n, 1 / n), N_BOOTSTRAPS) @ trials / n
        for index, scores in enumerate(_scores(resampled, erps.times, window, sign)):
            if np.isnan(scores).mean() <= _MAX_UNSCORED_SHARE:
                errors[index] = np.nanstd(scores, ddof=1)
    errors[0] = 1e6 * np.sqrt(sum(one[:, window].mean(axis=1).var(ddof=1) / len(one) for _, one in terms))
    return errors
