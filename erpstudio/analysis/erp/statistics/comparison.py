"""Testing one measure, and wording the result."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.measuring.behaviour import trial_scores
from erpstudio.analysis.erp.measuring.kinds import BEHAVIOUR, MEASURES
from erpstudio.analysis.erp.measuring.measures import NO_PLACE, Measurement, measure_erps
from erpstudio.analysis.erp.statistics.contrast import Contrast
from erpstudio.analysis.erp.statistics.t_tests import TTest, one_sample_test, welch_test
from erpstudio.errors import UserError, listing
from erpstudio.processing.signal import Array

_UNEVEN_TRIALS = 1.25  # a judgement: the ratio of two classes' trials above which their peaks are warned of
CIRCULAR = (
    "This window was chosen while the same difference was in view, so the p-value is too small and the effect too "
    "large. Use a component's usual window, choose it on the mean of the classes, or run the cluster test."
)
UNLESS_CIRCULAR = "The p-value holds only if the window and electrodes were not chosen by looking at this difference."
ONE_PARTICIPANT = "The test is over one participant's trials, so it says nothing about other people."


def signed(value: float, decimals: int = 2) -> str:
    """Write a number with a true minus sign."""
    return f"{value:.{decimals}f}".replace("-", "−")


def p_text(p: float) -> str:
    """Write a p-value as papers do."""
    return "p < .001" if p < 0.001 else f"p = {p:.3f}".replace("0.", ".", 1)


@dataclass(frozen=True)
class Comparison:
    """A t test of one measure."""

    contrast: Contrast
    measure: str
    measurement: Measurement | None
    over: str
    """participants or trials."""
    result: TTest
    warnings: tuple[str, ...]

    @property
    def subject(self) -> str:
        """What was measured, where, and in which classes."""
        place = ""
        if own := self.measurement:
            start, stop = (f"{1e3 * time:g}".replace("-", "−") for time in own.window)
            polarity = "" if self.measure == "mean" else f" ({own.polarity})"
            place = f"{polarity} at {'+'.join(own.channels)} from {start} to {stop} ms"
        return f"{MEASURES[self.measure].title}{place}, {self.contrast.title}"

    @property
    def difference_text(self) -> str:
        """With its unit."""
        return f"{self._rounded(self.result.difference)} {MEASURES[self.measure].unit}"

    @property
    def test_text(self) -> str:
        """The interval, t and p."""
        test, (low, high) = self.result, map(self._rounded, self.result.interval)
        return f"95% CI [{low}, {high}], t({round(test.df, 1):g}) = {signed(test.t)}, {p_text(test.p)}"

    @property
    def sentence(self) -> str:
        """The result as a paper gives it."""
        test = self.result
        return (
            f"{self.subject}: {self.difference_text}, {self.test_text}, "
            f"{test.effect_name} = {signed(test.effect_size)} [{', '.join(map(signed, test.effect_interval))}] "
            f"({test.test} t test over {' and '.join(map(str, test.n))} {self.over})."
        )

    def _rounded(self, value: float) -> str:
        return signed(value, 2 if MEASURES[self.measure].unit == "µV" else 1)

    def as_json(self) -> dict[str, Any]:
        """Return plain values. `n` is the total, and `sizes` are those of the samples."""
        own, test = self.measurement, asdict(self.result)
        test = {key: list(value) if isinstance(value, tuple) else value for key, value in test.items()}
        place = {"channels": list(own.channels), "window": list(own.window), "polarity": own.polarity} if own else {}
        about = {"measure": self.measure, "unit": MEASURES[self.measure].unit, **place, "over": self.over}
        return {**about, **test, "n": sum(self.result.n), "sizes": test["n"], "text": self.sentence}


def compare_measure(erps: Erps, contrast: Contrast, measure: str, measurement: Measurement | None) -> Comparison:
    """Test over participants, or over the trials of a lone one. Behaviour needs no `measurement`."""
    if measure not in MEASURES:
        raise UserError(f"There is no `measure` {measure!r}. Choose from {listing(MEASURES)}.")
    if measure in BEHAVIOUR:
        measurement = None
    elif measurement is None:
        raise UserError(NO_PLACE)
    else:
        measurement = replace(measurement, polarity=measurement.polarity_in(erps))
    if len(contrast.classes) == 1 and not contrast.groups and measure != "mean":
        raise UserError("Only a mean amplitude can be tested against zero. Give two `classes`, or `groups`.")
    if erps.unit == "trials" and not contrast.groups:
        samples, warnings = _trial_samples(erps, contrast, measure, measurement), [ONE_PARTICIPANT]
    else:
        values = _participant_values(erps, contrast, measure, measurement)
        samples, left_out = contrast.samples(erps, lambda who, name: values.get((who, name)))
        warnings = [f"These participants lack a score, and are left out: {listing(left_out)}."] if left_out else []
    if measure == "peak" and erps.counts_trials and len(contrast.classes) == 2:
        few, many = sorted(sum(erps.n_trials(who, name) for who in erps.participants) for name in contrast.classes)
        if many > _UNEVEN_TRIALS * few:
            warnings.append("Noise makes peaks larger in the class with fewer trials. Mean amplitude has no such bias.")
    paired = "paired" if len(contrast.classes) == 2 else "one-sample"
    result = welch_test(*samples) if len(samples) == 2 else one_sample_test(samples[0], paired)
    return Comparison(contrast, measure, measurement, erps.unit, result, tuple(warnings))


def _behaviour(erps: Erps, measure: str) -> dict[tuple[str, str], list[float]]:
    if not (scores := {key: own[measure] for key, own in trial_scores(erps).items() if own[measure]}):
        raise UserError(f"These files do not give the trials' {MEASURES[measure].title.lower()}. Add it to events.tsv.")
    return scores


def _participant_values(
    erps: Erps, contrast: Contrast, measure: str, measurement: Measurement | None
) -> dict[tuple[str, str], float | None]:
    if measurement is None:
        return {key: float(np.mean(own)) for key, own in _behaviour(erps, measure).items()}
    records = measure_erps(erps, measurement, contrast.classes, bootstrap=False)
    return {(record["participant"], record["class"]): record[MEASURES[measure].column] for record in records}


def _trial_samples(erps: Erps, contrast: Contrast, measure: str, measurement: Measurement | None) -> list[Array]:
    who, names = erps.participants[0], contrast.trial_classes(erps)
    if measurement is None:
        scores = _behaviour(erps, measure)
        return [np.array(scores.get((who, name), [])) for name in names]
    if measure != "mean":
        raise UserError("Peaks and latencies belong to averages, so testing them needs several participants.")
    rows, window = measurement.place_in(erps)
    return [1e6 * erps.trials(who, name, rows)[:, 0, window].mean(axis=1, dtype=float) for name in names]
