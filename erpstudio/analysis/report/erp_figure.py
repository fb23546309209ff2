"""The ERP figure of a paper: waves at one electrode or region, and below them a row of scalp maps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.averaging.runs import window_columns
from erpstudio.analysis.erp.output.methods import ms
from erpstudio.analysis.erp.output.waves import grand_waves
from erpstudio.analysis.erp.statistics.clusters import ClusterTest
from erpstudio.analysis.erp.statistics.contrast import Contrast, Groups
from erpstudio.analysis.report.canvas import INK, MUTED, caption, embedded, styled
from erpstudio.analysis.report.charts import MAX_BANDS
from erpstudio.analysis.report.scalp import draw_head
from erpstudio.atomic import replacing, writing_in
from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.topography import Topography

SUFFIXES = (".svg", ".pdf", ".png")
MAX_MAPS = 8  # in one row; a judgement
_WIDTH, _DPI = 7.0, 300
"""Inches, the two columns of a journal's page, and the resolution that journals ask for."""


@dataclass(frozen=True)
class FigureOptions:
    """What the figure shows. Times are seconds; `voltages` are µV."""

    channels: Sequence[str]
    classes: Sequence[str] = ()
    window: tuple[float, float] | None = None
    """Shaded, as the measurement window."""
    times: tuple[float, float] | None = None
    voltages: tuple[float, float] | None = None
    negative_up: bool = False
    n_maps: int = 0
    """Of equal stretches from time zero, after the window's: of the difference of two classes, or else of the first."""
    clusters: ClusterTest | None = None
    groups: Groups | None = None
    """Each is drawn apart, and the maps are of the first minus the second."""


def draw_erps(erps: Erps, options: FigureOptions) -> Figure:
    """Draw the figure."""
    erps.require_any()
    if any(limits and limits[0] >= limits[1] for limits in (options.times, options.voltages)):
        raise UserError("An axis needs two rising limits. To turn the voltage axis over, choose `negative_up`.")
    if not 0 <= options.n_maps <= MAX_MAPS:
        raise UserError(f"Choose from 0 to {MAX_MAPS} `maps`.")
    names = [name for name in options.classes or erps.waves if erps.averages(name)]
    mapped = options.n_maps and names and Topography(erps.ch_names).placed.sum() > 2
    figure = Figure(figsize=(_WIDTH, 4.9 if mapped else 3.4))
    parts = figure.add_gridspec(2, height_ratios=[3.3, 1.6]) if mapped else figure.add_gridspec()
    _waves(figure.add_subfigure(parts[0]).subplots(), erps, names, options)
    if mapped:
        _maps(figure.add_subfigure(parts[1]), erps, names, options)
    return figure


erp_picture = embedded(draw_erps)


def check_figure_path(path: Path) -> None:
    """Refuse a name that says no format."""
    if path.suffix.lower() not in SUFFIXES:
        raise UserError(f"A figure cannot be saved as {path.name}. End the name with {listing(SUFFIXES)}.")


def save_figure(path: Path, erps: Erps, options: FigureOptions) -> None:
    """Write the figure in the format of the file's suffix. In SVG and PDF, text stays text."""
    check_figure_path(path)
    with styled(), writing_in(path.parent), replacing(path) as temporary:
        path.parent.mkdir(parents=True, exist_ok=True)
        draw_erps(erps, options).savefig(temporary, dpi=_DPI)


def _waves(panel: Axes, erps: Erps, names: list[str], options: FigureOptions) -> None:
    rows, times = erps.rows(options.channels), 1e3 * erps.times
    channels, waves = [erps.ch_names[row] for row in rows], grand_waves(erps, names, options.channels, options.groups)
    panel.axhline(0, color=MUTED, linewidth=0.6)
    panel.axvline(0, color=MUTED, linewidth=0.6)
    if options.window:
        panel.axvspan(1e3 * options.window[0], 1e3 * options.window[1], color="#e6e9ef", linewidth=0, zorder=0)
    legend, banded = {}, False
    for wave in waves:
        mean, sem, label = 1e6 * wave.mean, 1e6 * wave.sem, f"{caption(wave.name, 36)} (n = {wave.size})"
        (legend[label],) = panel.plot(times, mean, "--" if wave.dashed else "-", color=wave.colour, linewidth=1.4)
        if len(waves) <= MAX_BANDS and np.isfinite(sem).any():
            banded = True
            panel.fill_between(times, mean - sem, mean + sem, color=wave.colour, alpha=0.16, linewidth=0)
    if options.clusters:
        label = f"significant cluster of {caption(options.clusters.contrast.title, 48)}"
        for span in options.clusters.spans(channels):
            ends, foot = 1e3 * np.array(span), panel.get_xaxis_transform()
            (legend[label],) = panel.plot(ends, [0.02, 0.02], color=INK, linewidth=3, transform=foot)
    title = f"{'Mean of ' if len(rows) > 1 else ''}{listing(channels, 10)}{' (SIMULATED)' if erps.simulated else ''}"
    panel.set(title=title, xlabel=f"Time from the {erps.conditions.lock} (ms)", xmargin=0)
    panel.set_ylabel(f"Amplitude (µV{', ± SEM' if banded else ''})")
    if options.times:
        panel.set_xlim(1e3 * options.times[0], 1e3 * options.times[1])
    if options.voltages:
        panel.set_ylim(*options.voltages)
    if options.negative_up:
        panel.invert_yaxis()
    place = {"loc": "best"} if len(legend) <= MAX_BANDS else {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    panel.legend(list(legend.values()), list(legend), fontsize=8, **place)


def _maps(part: SubFigure, erps: Erps, names: list[str], options: FigureOptions) -> None:
    contrast = Contrast(tuple(names if len(names) == 2 else names[:1]), options.groups)
    if not all(map(len, samples := contrast.samples(erps, erps.average)[0])):  # nobody has both classes
        samples = (contrast := Contrast((names[0],))).samples(erps, erps.average)[0]
    grand = 1e6 * (samples[0].mean(axis=0) - (samples[1].mean(axis=0) if contrast.groups else 0))
    start, stop = np.clip(options.times or (-np.inf, np.inf), erps.times[0], erps.times[-1])
    start = max(start, 0) if erps.conditions.lock == "stimulus" and stop > 0 else start
    spans = list(pairwise(np.linspace(start, stop, options.n_maps + 1)))
    titles = [f"{ms(first)} to {ms(last)} ms" for first, last in spans]
    if options.window:
        spans, titles = [options.window, *spans], [f"Measured:\n{' to '.join(map(ms, options.window))} ms", *titles]
    maps = [grand[:, window_columns(erps.times, span)].mean(axis=1) for span in spans]
    peak, topography = float(np.abs(maps).max()) or 1.0, Topography(erps.ch_names)
    colours = ScalarMappable(Normalize(-peak, peak), "RdBu_r")
    *panels, margin = part.subplots(1, len(maps) + 1, width_ratios=[*[1] * len(maps), len(maps) / 10])
    for panel, values, title in zip(panels, maps, titles, strict=True):
        panel.set_axis_off()
        panel.set_title(title, size=min(8, 49 / len(maps)))
        draw_head(panel, topography, values, erps.ch_names, colours)
    part.suptitle(caption(contrast.title, 80), size=9)
    margin.set_axis_off()
    bar = part.colorbar(colours, cax=margin.inset_axes((0.1, 0.1, 0.18, 0.75)))
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=7)
    bar.ax.set_title("µV", size=8)
