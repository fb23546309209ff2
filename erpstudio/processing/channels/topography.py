"""Interpolation between electrodes, for the scalp maps of the window and of reports."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from erpstudio.processing.channels.montage import map_positions
from erpstudio.processing.signal import Array

GRID = 64
"""Points across a map, as in MNE's `plot_topomap`."""
# The rest are judgements.
MAX_LABELLED = 12
"""Up to this many electrodes, a map has room to name each on a disc."""
_MARGIN = 0.06
"""Head radii between the outermost electrode and the map's edge."""
_ROUNDING = 0.02**0.5
"""Head radii over which a peak is rounded. It is below the spacing of most caps, which guards against overshoot."""
_RIDGE = 1e-5
"""Keeps the system solvable where two channels share one electrode."""
_MAX_DISTANCE = 0.55
"""Head radii from the nearest electrode. A 10-20 cap fills the head, and a headband leaves most of it blank."""


class Topography:
    """Multiquadric interpolation on a square grid from −`radius` to `radius`, whose first row is at the nose."""

    def __init__(self, ch_names: Sequence[str]) -> None:
        self.positions = map_positions(ch_names)
        self.placed = np.isfinite(self.positions[:, 0])
        self.radius = max(1.0, float(np.hypot(*self.positions[self.placed].T).max(initial=0)) + _MARGIN)
        steps = ((np.arange(GRID) + 0.5) / GRID * 2 - 1) * self.radius
        self._grid = np.stack(np.meshgrid(steps, -steps), axis=-1)

    @cached_property
    def _weights(self) -> Array:
        """(GRID * GRID, n_placed). Interpolation is linear in the values, so each further map costs one product."""
        from scipy.interpolate import RBFInterpolator

        known = self.positions[self.placed]
        spline = RBFInterpolator(
            known, np.eye(len(known)), kernel="multiquadric", epsilon=1 / _ROUNDING, smoothing=_RIDGE
        )
        return np.asarray(spline(self._grid.reshape(-1, 2)))

    def prepare(self) -> None:
        """Do ahead of time what is slow in the first map. Some electrode must be `placed`."""
        _ = self._weights, self.has_gaps

    def interpolate(self, values: Array) -> Array:
        """Turn (n_channels,) values into a (GRID, GRID) surface through them. Some electrode must be `placed`."""
        return (self._weights @ values[self.placed]).reshape(GRID, GRID)

    @cached_property
    def coverage(self) -> Array:
        """(GRID, GRID) opacities: 0 where no electrode is near enough to tell.

        They fall within one step of the grid, since a gradual fade would read as a smaller value.
        """
        from scipy.spatial.distance import cdist

        nearest = cdist(self._grid.reshape(-1, 2), self.positions[self.placed]).min(axis=1).reshape(GRID, GRID)
        return np.asarray(np.clip(0.5 + (_MAX_DISTANCE - nearest) * GRID / (3 * self.radius), 0, 1))

    @cached_property
    def has_gaps(self) -> bool:
        """Whether a map leaves some of its disc blank."""
        inside = np.linalg.norm(self._grid, axis=-1) <= self.radius
        return bool(self.placed.any() and (self.coverage[inside] < 0.5).any())
