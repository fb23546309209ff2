"""Scalp maps."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from erpstudio.analysis.report.canvas import INK, MUTED, WIDTH, caption, embedded
from erpstudio.processing.channels.topography import MAX_LABELLED, Topography
from erpstudio.processing.signal import Array

_COLUMNS, _MAX_BARS = 5, 12  # judgements of what is legible
_OUTLINE = "#8b94a5"


@embedded
def scalp_maps(
    maps: Mapping[str, Array], ch_names: Sequence[str], unit: str, signed: bool = False, scaled: bool = False
) -> Figure:
    """Draw a head for each set of values, on one colour scale; or bars, where no electrode has a known place.

    `scaled` shows each relative to its own largest value.
    """
    if scaled:
        maps = {name: values / (np.abs(values).max() or 1.0) for name, values in maps.items()}
    topography = Topography(ch_names)
    columns = min(len(maps), _COLUMNS)
    rows, size = -(-len(maps) // columns), min((WIDTH - 0.9) / columns, 2.6)
    figure = Figure(figsize=(size * columns + 0.9, rows * (size + 0.2)))
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    peak = max(float(np.abs(values).max()) for values in maps.values()) or 1.0
    colours = ScalarMappable(Normalize(-peak if signed else 0, peak), "RdBu_r" if signed else "YlGnBu")
    for panel in panels:
        panel.set_axis_off()
    for panel, (title, values) in zip(panels, maps.items(), strict=False):
        panel.set_title(caption(title, round(size * 12)))
        if topography.placed.any():
            draw_head(panel, topography, values, ch_names, colours)
        else:
            best = np.argsort(np.abs(values))[-_MAX_BARS:]
            panel.set_axis_on()
            panel.barh(
                range(len(best)), values[best], color=colours.to_rgba(values[best]), edgecolor=INK, linewidth=0.4
            )
            panel.set_yticks(range(len(best)), [caption(ch_names[row], 10) for row in best])
    figure.colorbar(colours, ax=panels, label=unit, shrink=0.8 / rows, aspect=14).outline.set_visible(False)
    return figure


def draw_head(
    panel: Axes, topography: Topography, values: Array, names: Sequence[str], colours: ScalarMappable
) -> None:
    """Draw one map. Some electrode must have a known place."""
    radius, placed = topography.radius, topography.placed
    pixels = colours.to_rgba(topography.interpolate(values))
    pixels[..., 3] = topography.coverage
    image = panel.imshow(pixels, extent=(-radius, radius, -radius, radius), interpolation="bilinear")
    image.set_clip_path(Circle((0, 0), radius, transform=panel.transData))
    if topography.has_gaps:
        panel.add_patch(Circle((0, 0), radius, fill=False, hatch="/////", edgecolor=MUTED, linewidth=0, zorder=-1))
    x, y = topography.positions[placed].T
    if len(names) > MAX_LABELLED:
        panel.scatter(x, y, s=1.5, color=INK, linewidths=0)
    else:
        panel.scatter(x, y, s=130, c=colours.to_rgba(values[placed]), edgecolors=INK, linewidths=0.6, zorder=3)
        for across, up, name in zip(x, y, compress(names, placed), strict=True):
            label = panel.text(across, up - 0.16, caption(name, 6), ha="center", va="top", size=7, zorder=4)
            label.set_bbox({"facecolor": "white", "linewidth": 0, "alpha": 0.8, "pad": 0.8})
    panel.add_patch(Circle((0, 0), 1, fill=False, color=_OUTLINE, linewidth=1))
    panel.plot([-0.13, 0, 0.13], [0.99, 1.14, 0.99], color=_OUTLINE, linewidth=1)
    edge = max(radius, 1.1) + 0.1
    panel.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal")
