"""Two-sided t tests, with the difference's and the effect size's 95% intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from erpstudio.errors import TooLittleData
from erpstudio.processing.signal import Array

_TAIL = 0.025  # on each side of a 95% interval


@dataclass(frozen=True)
class TTest:
    """A test's result, in the unit of its scores."""

    test: str
    n: tuple[int, ...]
    difference: float
    interval: tuple[float, float]
    t: float
    df: float
    p: float
    effect_name: str
    effect_size: float
    effect_interval: tuple[float, float]


def one_sample_test(values: Array, name: str = "one-sample") -> TTest:
    """Test a mean against zero; of differences, this is the paired test. The effect is the mean over the SD."""
    _check(values)
    n, sd = len(values), values.std(ddof=1)
    return _test(name, (n,), values.mean(), sd / np.sqrt(n), n - 1, "dz", sd)


def welch_test(first: Array, second: Array) -> TTest:
    """Test two independent samples, whose variances may differ. The effect is Cohen's d, with the pooled SD."""
    _check(first, second)
    sizes, variances = (len(first), len(second)), np.array([first.var(ddof=1), second.var(ddof=1)])
    shares, dfs = variances / sizes, np.subtract(sizes, 1)
    df, pooled = shares.sum() ** 2 / (shares**2 / dfs).sum(), np.sqrt(np.average(variances, weights=dfs))
    return _test("Welch", sizes, first.mean() - second.mean(), np.sqrt(shares.sum()), float(df), "d", pooled)


def _test(name: str, n: tuple[int, ...], mean: float, error: float, df: float, effect: str, sd: float) -> TTest:
    mean, t, margin = float(mean), float(mean / error), float(stats.t.isf(_TAIL, df) * error)
    p = float(2 * stats.t.sf(abs(t), df))
    return TTest(name, n, mean, (mean - margin, mean + margin), t, df, p, effect, *_effect(t, df, float(error / sd)))


def _check(*samples: Array) -> None:
    if min(map(len, samples)) < 2:
        raise TooLittleData(
            "A test needs two or more scores on each side. Add participants, or choose another measure."
        )
    if not any(np.ptp(one) > 1e-9 * np.abs(one).max() for one in samples):
        raise TooLittleData("The scores do not vary, so there is nothing to test them against. Choose another measure.")


def _effect(t: float, df: float, scale: float) -> tuple[float, tuple[float, float]]:
    """Return a standardised effect, t × `scale`, with its interval from the noncentral t distribution."""
    size = abs(t)
    spread = 8 * np.sqrt(1 + size**2 / df)

    def limit(share: float) -> float:
        def excess(shift: float) -> float:
            below = stats.nct.cdf(size, df, shift)  # NaN far out in a tail
            return float((below if np.isfinite(below) else float(shift < size)) - share)

        return float(np.sign(t) or 1) * scale * optimize.brentq(excess, size - spread, size + spread)

    low, high = sorted((limit(1 - _TAIL), limit(_TAIL)))
    return t * scale, (low, high)
