"""The cluster-based permutation test over electrodes and time, by MNE."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, count
from typing import Any

import numpy as np
from scipy import sparse, spatial, stats

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.statistics.comparison import ONE_PARTICIPANT, p_text, signed
from erpstudio.analysis.erp.statistics.contrast import Contrast
from erpstudio.errors import TooLittleData, UserError, listing
from erpstudio.processing.channels.montage import directions, map_positions
from erpstudio.processing.signal import Array
from erpstudio.progress import Progress, silent

ALPHA = 0.05
"""The conventional level. Two-sided, both for a sample to enter a cluster and for the test."""
PERMUTATIONS = 1000  # a judgement, near MNE's default of 1024
_TARGET_RATE = 128.0
"""Hz. A judgement: faster data is averaged over adjacent samples, which loses nothing of an ERP and saves time."""
_MAX_NEIGHBOUR_ANGLE = np.radians(60)
"""Over the head. A judgement: neighbours in the 10-20 system are up to about 50 degrees apart."""
_MAX_DESCRIBED = 4  # clusters in the sentence
NO_ONSET = "The test does not show when or where the effect begins or ends: a cluster's extent is only a description."


@dataclass(frozen=True)
class Cluster:
    """Neighbouring samples whose t exceeds the threshold, with one sign."""

    mask: Array
    """(n_channels, n_times)."""
    mass: float
    """The sum of their t."""
    p: float


@dataclass(frozen=True)
class ClusterTest:
    """Every cluster, the most extreme first."""

    contrast: Contrast
    ch_names: tuple[str, ...]
    times: Array
    clusters: list[Cluster]
    n_permutations: int
    sizes: tuple[int, ...]
    over: str
    warnings: tuple[str, ...] = ()

    @property
    def significant(self) -> list[Cluster]:
        """Those on which the test rejects."""
        return [one for one in self.clusters if one.p <= ALPHA]

    def spans(self, channels: Sequence[str]) -> list[tuple[float, float]]:
        """Return the times at which any of some electrodes lies in a significant cluster."""
        rows = [row for row, name in enumerate(self.ch_names) if name in channels]
        inside = np.zeros(len(self.times), dtype=bool)
        for one in self.significant:
            inside |= one.mask[rows].any(axis=0)
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
        return [(float(self.times[start]), float(self.times[stop - 1])) for start, stop in edges]

    def records(self) -> list[dict[str, Any]]:
        """Describe each cluster."""
        return [
            {
                "p": one.p,
                "mass": one.mass,
                "from_ms": round(1e3 * float(self.times[one.mask.any(axis=0)][0]), 1),
                "to_ms": round(1e3 * float(self.times[one.mask.any(axis=0)][-1]), 1),
                "channels": [name for name, own in zip(self.ch_names, one.mask, strict=True) if own.any()],
            }
            for one in self.clusters
        ]

    @property
    def sentence(self) -> str:
        """The result, without any claim about an onset."""
        start = (
            f"A cluster-based permutation test of {self.contrast.title} at {len(self.ch_names)} electrodes from "
            f"{signed(1e3 * self.times[0], 0)} to {signed(1e3 * self.times[-1], 0)} ms "
            f"({' and '.join(map(str, self.sizes))} {self.over}, {self.n_permutations} permutations)"
        )
        if not self.significant:
            smallest = f" (smallest {p_text(self.clusters[0].p)})" if self.clusters else ""
            return f"{start} found no difference{smallest}. That does not show that there is none."
        n, text = len(self.significant), [f"{start} found a difference, {p_text(self.clusters[0].p)}."]
        for rank, one in enumerate(self.records()[: min(n, _MAX_DESCRIBED)]):
            begins, ends = (signed(round(one[key], -1), 0) for key in ("from_ms", "to_ms"))
            which = f"Another ({p_text(one['p'])})" if rank else "The largest cluster"
            text.append(
                f"{which} was {'positive' if one['mass'] > 0 else 'negative'}, and lay at about {begins} to {ends} ms "
                f"over {listing(one['channels'], 6)}."
            )
        if n > _MAX_DESCRIBED:
            text.append(f"In all, {n} clusters were significant.")
        return " ".join([*text, NO_ONSET])

    @property
    def method(self) -> str:
        """How clusters were formed, for a methods paragraph."""
        return (
            f"For the cluster test, samples {1e3 * (self.times[1] - self.times[0]):.1f} ms apart whose t had a "
            f"two-sided p under {ALPHA:g} were joined over time and over neighbouring electrodes (Delaunay triangles "
            "of the 10-05 positions). Each cluster's sum of t was held against each permutation's largest in size."
        )

    def as_json(self) -> dict[str, Any]:
        """Return plain values."""
        about = {"over": self.over, "sizes": list(self.sizes), "permutations": self.n_permutations}
        p = self.clusters[0].p if self.clusters else 1.0
        return {**about, "p": p, "clusters": self.records(), "text": self.sentence}


def neighbours(ch_names: Sequence[str]) -> sparse.coo_array:
    """Join electrodes by the Delaunay triangles of their map, unless they are far apart or of unknown position."""
    positions, vectors = map_positions(ch_names), np.nan_to_num(directions(ch_names))
    placed = np.flatnonzero(np.isfinite(positions[:, 0]))
    joined = np.eye(len(ch_names), dtype=bool)
    triangles = spatial.Delaunay(positions[placed], qhull_options="QJ").simplices if len(placed) > 3 else None
    for corners in [placed] if triangles is None else placed[triangles]:
        for first, second in combinations(corners, 2):
            if vectors[first] @ vectors[second] > np.cos(_MAX_NEIGHBOUR_ANGLE):
                joined[first, second] = joined[second, first] = True
    return sparse.coo_array(joined)


def find_clusters(
    samples: Sequence[Array], adjacency: sparse.coo_array, n_permutations: int, progress: Progress = silent
) -> tuple[list[Cluster], int]:
    """Test one sample of (n, n_channels, n_times) against zero, or two against each other.

    Also return the number of permutations, which is smaller than was asked for if there are no more.
    """
    import mne

    if min(map(len, samples)) < 2:
        raise TooLittleData("The cluster test needs two or more waves on each side. Add participants.")
    if n_permutations < 1 / ALPHA:
        raise UserError(f"With under {1 / ALPHA:.0f} `permutations` no result could be significant. Give more.")
    calls, paired, n_channels = count(), len(samples) == 1, samples[0].shape[1]

    def t_values(*groups: Array) -> Array:
        progress("Permuting", min(next(calls), n_permutations), n_permutations)
        with np.errstate(divide="ignore", invalid="ignore"):  # the reference electrode has no variance
            t = mne.stats.ttest_1samp_no_p(*groups) if paired else mne.stats.ttest_ind_no_p(*groups, False)
        return np.nan_to_num(t, posinf=0, neginf=0)

    data = [np.ascontiguousarray(one.transpose(0, 2, 1), dtype=float) for one in samples]
    if not paired:
        # Of two samples, MNE keeps only each permutation's largest positive cluster, which halves a two-sided p.
        # So every electrode gets a negated twin, whose positive clusters are the negative ones.
        data = [np.concatenate([one, -one], axis=2) for one in data]
        adjacency = sparse.coo_array(sparse.block_diag([adjacency, adjacency]))
    test = mne.stats.spatio_temporal_cluster_1samp_test if paired else mne.stats.spatio_temporal_cluster_test
    t, places, ps, null = test(
        data[0] if paired else data,
        threshold=stats.t.isf(ALPHA / 2, sum(map(len, data)) - len(data)),
        n_permutations=n_permutations,
        tail=0 if paired else 1,
        stat_fun=t_values,
        adjacency=adjacency,
        rng=0,
        buffer_size=None,
        verbose="error",
    )
    clusters = []
    for place, p in zip(places, ps, strict=True):
        mask, own = np.zeros((n_channels, len(t)), dtype=bool), (place[0], place[1] % n_channels)
        mask.T[own] = True
        clusters.append(Cluster(mask, float(t[own].sum()), float(p)))
    return sorted(clusters, key=lambda one: -abs(one.mass)), len(null) or n_permutations


def sample_size_warnings(sizes: Sequence[int], unit: str) -> tuple[str, ...]:
    """Warn if one sample, or two, are too small for any p to reach `ALPHA`.

    Flipping every sign, or swapping two samples of one size, gives the same two-sided statistic, and counts once.
    """
    if len(sizes) == 1:
        n = 2 ** (sizes[0] - 1)
    else:
        n = math.comb(sum(sizes), sizes[0]) // (2 if sizes[0] == sizes[1] else 1)
    if n >= 1 / ALPHA:
        return ()
    return (f"So few {unit} allow only {n} permutations, with which no result can be significant.",)


def binned(data: Array, step: int) -> Array:
    """Average each `step` adjacent samples of (..., n_times)."""
    return data[..., : data.shape[-1] // step * step].reshape(*data.shape[:-1], -1, step).mean(axis=-1)


def cluster_test(
    erps: Erps, contrast: Contrast, n_permutations: int = PERMUTATIONS, progress: Progress = silent
) -> ClusterTest:
    """Test every electrode, from the stimulus to the end of the epoch, or over the whole of a response's."""
    first = 0 if erps.conditions.lock == "response" else int(np.searchsorted(erps.times, -1e-9))
    step, warnings = max(int(erps.grid.sfreq / _TARGET_RATE), 1), []
    if erps.unit == "trials" and not contrast.groups:
        samples = [erps.trials(erps.participants[0], name) for name in contrast.trial_classes(erps)]
        warnings.append(ONE_PARTICIPANT)
    else:
        samples, left_out = contrast.samples(erps, erps.average)
        if left_out:
            warnings.append(f"These participants lack a wave, and are left out: {listing(left_out)}.")
    samples = [binned(one[..., first:], step) if len(one) else one for one in samples]
    clusters, n = find_clusters(samples, neighbours(erps.ch_names), n_permutations, progress)
    times, sizes = binned(erps.times[first:], step), tuple(map(len, samples))
    warnings += sample_size_warnings(sizes, erps.unit)
    return ClusterTest(contrast, erps.ch_names, times, clusters, n, sizes, erps.unit, tuple(warnings))
