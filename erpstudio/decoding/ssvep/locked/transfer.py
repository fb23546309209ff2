"""The visual pathway's transfer function, as a Gaussian process over frequency that all targets share.

At harmonic ``h``, in one spatial component, target ``k`` responds with the complex amplitude ``a_k``, relative to its
own flicker's phase. Before any data these have mean zero and the covariance ::

    E[a_k conj(a_l)] = v (r exp(-2 pi i h (f_k - f_l) d) exp(-2 pi h |f_k - f_l| w) + (1 - r) [k = l])

which is that of a linear system whose latencies have a Cauchy distribution with centre ``d`` and half-width ``w``.
The delay ``d`` and the dispersion ``w`` are the participant's, and take their most probable values. The variance ``v``
and the shared part ``r`` belong to each harmonic and component, and are averaged over their posterior. So a component
without a response is shrunk to nothing, and targets that follow no common rule (``r = 0``) are each learned alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from scipy.stats import norm

from erpstudio.processing.signal import Array

# Part of the design made on public SSVEP training data and simulated responses ("Constants" in docs/auto.md).
_DELAYS = np.arange(-0.3, 1.0, 0.01)
"""Seconds. Far wider than physiology needs, since a marker may be some way from the flicker's true start."""
_LOG_DELAY_PRIOR = np.log(0.8 * norm.pdf(_DELAYS, 0.13, 0.05) + 0.2 / np.ptp(_DELAYS))
"""Mostly the visual latency, which spellers take to be 0.13 to 0.14 s, give or take a screen's and a filter's lag."""
_DISPERSIONS = (0.005, 0.015, 0.05, 1.0)
"""Seconds: from nearly a pure delay, to sharing only among targets of the same frequency."""
_VARIANCES, _SHARED = (grid.ravel() for grid in np.meshgrid([0, *np.geomspace(0.03, 300, 9)], [0, 0.7, 0.95]))
"""The grid of ``v``, in units of the noise of a typical target's mean, and of ``r``. All are equally likely."""


@dataclass(frozen=True)
class _Harmonic:
    """The regression at one harmonic and dispersion, along the eigenvectors of the measured targets' kernel."""

    frequencies: Array
    """(n_targets,), of this harmonic, in Hz."""
    shared: Array
    own: Array
    """(n_targets, n_measured): each eigenvector's covariance with a target's shared part, and with its own."""
    projections: Array
    """(n_delays, n_components, n_measured): the measurements, once each delay is undone."""
    variances: Array
    """(n_grid, n_measured): what each pair of ``v`` and ``r`` expects of the projections."""

    @classmethod
    def of(cls, amplitudes: Array, counts: Array, frequencies: Array, dispersion: float) -> "_Harmonic":
        measured = counts > 0
        typical, roots = counts[measured].mean(), np.sqrt(counts[measured])
        kernel = np.exp(-2 * np.pi * dispersion * np.abs(frequencies[:, None] - frequencies[measured]))
        values, vectors = np.linalg.eigh(kernel[measured] * np.outer(roots, roots) / typical)
        phasors = np.exp(2j * np.pi * np.outer(_DELAYS, frequencies[measured]))
        undelayed = phasors[:, None] * amplitudes[measured].T * roots
        # A target's own variance is taken relative to its own noise, which keeps one set of eigenvectors for the grid.
        own = np.eye(len(counts))[:, measured] / roots @ vectors
        variances = 1 + _VARIANCES[:, None] * (np.outer(_SHARED, values) + 1 - _SHARED[:, None])
        projections = (undelayed.reshape(-1, len(roots)) @ vectors).reshape(undelayed.shape)
        return cls(frequencies, kernel * roots / typical @ vectors, own, projections, variances)

    def _log_likelihoods(self, projections: Array) -> Array:
        return -(np.abs(projections) ** 2 @ (1 / self.variances.T) + np.log(self.variances).sum(axis=1))

    def log_evidence(self) -> Array:
        """Return each delay's log marginal likelihood, (n_delays,), up to a constant."""
        logs = self._log_likelihoods(self.projections)
        peaks = logs.max(axis=2)
        return (peaks + np.log(np.exp(logs - peaks[..., None]).sum(axis=2))).sum(axis=1)

    def posterior_mean(self, delay: int) -> Array:
        """Return (n_targets, n_components) for the delay with this index."""
        projections = self.projections[delay]
        weights = softmax(self._log_likelihoods(projections), axis=1) * _VARIANCES
        shared, own = (projections * (weights * part @ (1 / self.variances)) for part in (_SHARED, 1 - _SHARED))
        phasors = np.exp(-2j * np.pi * self.frequencies * _DELAYS[delay])
        return (self.shared @ shared.T + self.own @ own.T) * phasors[:, None]


def shrink_amplitudes(amplitudes: Array, counts: Array, frequencies: Array) -> tuple[Array, float]:
    """Return every target's expected response, given noisy measurements of some.

    Parameters
    ----------
    amplitudes : ndarray, shape (n_harmonics, n_targets, n_components)
        Complex means over trials. One trial's noise has unit variance, and is independent between components.
    counts : ndarray, shape (n_harmonics, n_targets)
        The trials behind each mean; 0 where there is no measurement.
    frequencies : ndarray, shape (n_harmonics, n_targets)
        In Hz.

    Returns
    -------
    amplitudes : ndarray, shape (n_harmonics, n_targets, n_components)
        The posterior means.
    delay : float
        The most probable delay from the marker, in seconds.
    """
    rows = np.flatnonzero(counts.any(axis=1))
    models = [[_Harmonic.of(amplitudes[h], counts[h], frequencies[h], w) for h in rows] for w in _DISPERSIONS]
    posterior = np.array([sum((one.log_evidence() for one in model), _LOG_DELAY_PRIOR) for model in models])
    dispersion, delay = np.unravel_index(posterior.argmax(), posterior.shape)
    means = np.zeros_like(amplitudes)
    means[rows] = [one.posterior_mean(int(delay)) for one in models[dispersion]]
    return means, float(_DELAYS[delay])
