"""How far each kind of evidence counts, learned from held-out trials at several lengths of a growing window.

The log odds of flicker ``k`` are ``w_free free_k + w_locked locked_k``, and those of rest are ``w_rest``. The weights
are fitted under two hypotheses, that the flicker is phase-locked to its markers and that it is not. Each gives its own
class probabilities, and these are averaged by the hypotheses' posterior probabilities (Bayesian model averaging).
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit, softmax

from erpstudio.decoding.calibration import WeightPrior
from erpstudio.processing.signal import Array

# Part of the design made on public SSVEP training data and simulated responses ("Constants" in docs/auto.md).
UNIFORM_SHARE = 0.002
"""The share of probability that is spread evenly, for the trials that no model fits."""
_REST_PRIOR = WeightPrior(0.5, 1.0, -np.inf)
"""Of ``w_rest``, in log odds."""
_PRIORS_IF_FREE = (WeightPrior(0.8, 0.2, 0.05), WeightPrior(0.0, 1e-3, 0.0))
"""Of ``w_free`` and ``w_locked``. An exact likelihood would have weight 1; real EEG has heavier tails."""
_PRIORS_IF_LOCKED = (WeightPrior(0.2, 0.2, 0.0), WeightPrior(0.8, 0.3, 0.0))
"""Templates hold the same response as the phase-free evidence, so the two share that weight."""
UNCALIBRATED_WEIGHTS = np.tile(np.array([_PRIORS_IF_FREE[0].mean, _REST_PRIOR.mean, 0.0])[:, None], (1, 1, 2))
"""The weights before any trial, shaped as `fit_evidence_weights` returns them."""

# Judgements.
_LOCKED_IF_CODED = 0.99
"""The prior probability of locking where the protocol gives targets different phases, which are useless without it."""
_LOCKED_OTHERWISE = 0.2
"""Low, because trusting templates wrongly costs more than ignoring them wrongly."""
_ALPHA_BAND = (8.0, 13.0)
"""Hz: the conventional band, with the upper edge left out."""
_ALPHA_ODDS = 0.04
"""The prior odds of alpha at a flicker's frequency, against that flicker. More would cut more false commands, but a
response with no overtones could then never reach the usual confidence of 0.95 without calibration."""


def alpha_log_odds(fundamental: Array, frequencies: Array, weights: Array, uncalibrated: float) -> Array:
    """Return the log odds of rest with a burst of alpha, which looks like a flicker's fundamental with no overtones.

    Parameters
    ----------
    fundamental : ndarray, shape (n_epochs, n_frequencies)
        The phase-free evidence from each fundamental alone.
    frequencies : ndarray, shape (n_frequencies,)
        In Hz.
    weights : ndarray, shape (n_hypotheses,)
        Of the phase-free evidence.
    uncalibrated : float
        From 1 towards 0, as trials show how this participant's response differs from their alpha.

    Returns
    -------
    ndarray, shape (n_epochs, n_hypotheses)
        Minus infinity where no flicker lies in the alpha band.
    """
    in_band = (frequencies >= _ALPHA_BAND[0]) & (frequencies < _ALPHA_BAND[1])
    return np.logaddexp.reduce(fundamental[:, in_band, None] * weights, axis=1) + np.log(_ALPHA_ODDS * uncalibrated)


def stack_evidence(free: Array, locked: Array, n_classes: int) -> Array:
    """Return what the weights multiply, (..., n_rivals, 3), from two kinds of evidence, each (..., n_flickers).

    Rest is a rival even where it is no class.
    """
    n_flickers = free.shape[-1]
    scores = np.zeros((*free.shape[:-1], max(n_classes, n_flickers + 1), 3))
    scores[..., :n_flickers, 0], scores[..., n_flickers:, 1], scores[..., :n_flickers, 2] = free, 1, locked
    return scores


def fit_evidence_weights(
    scores: Array, codes: Array, sample_weights: Array, own: Array, n_flickers: int, phase_coded: bool
) -> tuple[Array, float, float]:
    """Fit the weights by maximum a posteriori.

    Parameters
    ----------
    scores : ndarray, shape (n_lengths, n_epochs, n_rivals, 3)
        From `stack_evidence`, of held-out epochs, the longest window last.
    codes, counts, own : ndarray, shape (n_epochs,)
        Each epoch's rival, how many trials it counts as, and whether it is of the participant whom the templates fit.
    n_flickers : int
        The rivals past these are rest.
    phase_coded : bool
        Whether the protocol gives the targets different phases.

    Returns
    -------
    weights : ndarray, shape (n_lengths, 3, 2)
        Of the phase-free evidence, of rest and of the templates; without phase locking, and with it.
    locking : float
        The posterior probability that the flicker is phase-locked. Each hypothesis's marginal likelihood is
        approximated by its penalised likelihood at the best weights.
    support : float
        The log Bayes factor of the templates against the best account without them, whatever the protocol says.
    """
    credit, rest_lower = np.eye(scores.shape[2])[codes], _REST_PRIOR.lower
    if (codes < n_flickers).all():
        # A trial that looks like rest, as when the participant looked away, is then a guess among the flickers, and
        # does not discredit the evidence of the others. Nothing has shown that rest is any less likely than supposed.
        credit[:, n_flickers:], rest_lower = 1 / n_flickers, _REST_PRIOR.mean
    rest = _REST_PRIOR._replace(lower=rest_lower)
    if_free, if_locked = ((power, rest, templates) for power, templates in (_PRIORS_IF_FREE, _PRIORS_IF_LOCKED))
    locked = [_fit(window[own], credit[own], sample_weights[own], if_locked) for window in scores]
    free = [_fit(window, credit, sample_weights, if_free) for window in scores]
    log_bayes_factor = locked[-1][1] - _fit(scores[-1, own], credit[own], sample_weights[own], if_free)[1]
    locking = float(expit(logit(_LOCKED_IF_CODED if phase_coded else _LOCKED_OTHERWISE) + log_bayes_factor))
    without_templates = _fit(scores[-1, own], credit[own], sample_weights[own], (*if_locked[:2], if_free[2]))[1]
    weights = np.array([np.column_stack([a, b]) for (a, _), (b, _) in zip(free, locked, strict=True)])
    return weights, locking, min(log_bayes_factor, locked[-1][1] - without_templates)


def _fit(scores: Array, credit: Array, sample_weights: Array, priors: tuple[WeightPrior, ...]) -> tuple[Array, float]:
    """Return the best weights and their log posterior. `credit`, (n_epochs, n_rivals), is how right each answer is."""
    means, sds, lower = np.array(priors).T

    def cost(standardised: Array) -> tuple[float, Array]:
        probabilities = softmax(scores @ (means + sds * standardised), axis=1)
        right = (probabilities * credit).sum(axis=1)
        likelihoods = right + UNIFORM_SHARE / scores.shape[1]
        slopes = probabilities * (credit - right[:, None]) * (sample_weights / likelihoods)[:, None]
        gradient = standardised - sds * np.tensordot(slopes, scores, 2)
        return standardised @ standardised / 2 - sample_weights @ np.log(likelihoods), gradient

    bounds = [(bound, None) for bound in (lower - means) / sds]
    best = minimize(cost, np.zeros(len(priors)), jac=True, method="L-BFGS-B", bounds=bounds)
    return means + sds * best.x, -float(best.fun)
