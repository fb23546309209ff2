"""The equations of docs/auto.md, written out plainly with the page's own numbers, against the code."""

import numpy as np
import pytest
from scipy.fft import dct, idct
from scipy.linalg import sqrtm
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

from erpstudio.decoding.erp.noise import NoiseModel
from erpstudio.decoding.erp.shrinkage import shrink
from erpstudio.decoding.ssvep.harmonics import measure_harmonics
from erpstudio.decoding.ssvep.locked.templates import Templates
from erpstudio.decoding.ssvep.response import HarmonicResponse
from tests.decoding.planted import background, planted_flicker


def innovations(Z, weights):
    """Step 2 for centred epochs: each sample less its regression on up to four before it, at unit covariance."""
    N, C, T = Z.shape
    padded = np.pad(Z * np.sqrt(weights)[:, None, None], ((0, 0), (0, 0), (4, 4)))
    stacked = np.hstack(np.concatenate([padded[..., lag : lag + T + 4] for lag in range(5)], axis=1))
    gamma = stacked @ stacked.T
    gamma = gamma / np.diag(gamma).mean() + (0.1 + 5 * C / (N * T)) * np.eye(5 * C)
    E = np.empty_like(Z)
    for t in range(T):
        order = min(t, 4)
        precision = np.linalg.inv(gamma[: (order + 1) * C, : (order + 1) * C])[-C:]
        A = np.linalg.solve(sqrtm(precision[:, -C:]), precision)
        E[..., t] = Z[..., t - order : t + 1].mT.reshape(N, -1) @ A.T
    return E


@pytest.mark.parametrize(("C", "T"), [(3, 12), (24, 10), (2, 50)])
def test_soft_clipping_and_whitening(C, T):
    X = background(np.random.default_rng(0), 60, C, T)
    X[0], X[1] = 10 * X[0], X[1] / 10
    s = 1.4826 * np.median(np.abs(X), axis=(0, 2))[:, None]
    Z = 4 * np.tanh(X / (4 * s))
    Z -= Z.mean(axis=0)
    power = np.square(innovations(Z, np.ones(60))).mean(axis=(1, 2))
    E = innovations(Z, np.minimum(np.median(power) / power, 4))
    E /= np.sqrt(np.median(np.square(E).mean(axis=(1, 2))))
    nu = max(40, T, 2 * C)
    F = (nu + max(C, T)) * np.linalg.solve(E @ E.mT + nu * np.eye(C), E)
    np.testing.assert_allclose(NoiseModel.fit(X, np.zeros(60, int)).whiten(X), F, atol=1e-8)


@pytest.mark.parametrize(("n", "C", "T"), [(3, 4, 20), (2, 30, 10)])
def test_shrinkage(n, C, T):
    rng = np.random.default_rng(0)
    means = rng.normal(size=(n, C, T)) + 2 * rng.normal(size=(n, 1, 1)) * np.hanning(T)
    wide = np.hstack(means - means.mean(axis=0)) / 0.9
    p, q = sorted([C, (n - 1) * T])
    U, singular, _ = np.linalg.svd(wide)
    U, eigenvalues, beta = U[:, :p], singular[:p] ** 2 / q, p / q
    g = np.sqrt(np.maximum(np.maximum(eigenvalues - beta - 1, 0) ** 2 - 4 * beta, 0)) / eigenvalues + 0.2
    courses = (U.T @ wide).reshape(p, n, T)

    def w(values):
        P = np.average(np.square(values).sum(axis=1) * T / q, axis=0, weights=g**2)
        return 1 - 1 / np.maximum(gaussian_filter1d(P, 2, mode="nearest"), 1) + 0.2

    spectra = dct(courses, norm="ortho")
    kept = idct(spectra * w(spectra), norm="ortho") * w(courses)
    np.testing.assert_allclose(shrink(means, 0.9**2, False), np.einsum("cj,jnt->nct", U * g, kept), atol=1e-9)


def test_evidence_from_power():
    data = planted_flicker(frequencies=(9.0, 13.0), n_each=8)
    frequencies, codes = np.array([9.0, 13.0]), (data.y == "13Hz").astype(int)
    measured = measure_harmonics(data.X, frequencies, 128.0, 50.0)
    response = HarmonicResponse.fit(measured, codes, np.ones(16), frequencies)
    seconds, u, terms = 257 / 128, 5 / (5 + 16), np.zeros((3, 2))
    for k, h in np.ndindex(2, 3):
        whitener = np.linalg.inv(sqrtm(measured.noise[0, k, h] + response.idle[k, h] * seconds))
        expected = whitener @ response.attended[k, h] @ whitener + u * 4 / (h + 1) / 8 * np.eye(8)
        s, directions = np.linalg.eigh(expected * seconds)
        q = np.abs(directions.conj().T @ whitener @ measured.amplitudes[0, k, h]) ** 2
        terms[:, k] += [np.sum(b * s / (1 + b * s) * q - np.log1p(b * s)) for b in (0.3, 1, 3)]
    np.testing.assert_allclose(response.evidence(measured)[0, 0], logsumexp(terms, axis=0, b=1 / 3))


def test_evidence_from_templates():
    rng = np.random.default_rng(0)
    mu, x, b = rng.normal(size=(3, 2, 20)) / 3, rng.normal(size=(2, 20)), np.array([[0.4], [1], [1.6]])
    logs = (b * (x * mu).sum(axis=(1, 2)) - b**2 * np.square(mu).sum(axis=(1, 2)) / 2) / 1.3
    expected = np.log([1 / 4, 1 / 2, 1 / 4] @ np.exp(logs))
    np.testing.assert_allclose(Templates(mu, 1.3, 0.0).evidence(x[None])[0], expected)
