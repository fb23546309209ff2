"""The report's curves."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from erpstudio.analysis.channel_selection.importance import TreeImportance
from erpstudio.analysis.channel_selection.results import Cap, ChannelSelection
from erpstudio.analysis.cross_validation.results import Result, TimeCourse
from erpstudio.analysis.erp.spectra import FREQS, Spectra
from erpstudio.analysis.report.canvas import ACCENT, INK, MUTED, WIDTH, add_legend, caption, embedded
from erpstudio.metrics.scores import Score
from erpstudio.paradigms.ssvep import flicker_frequency
from erpstudio.processing.evoked import Average
from erpstudio.protocol.class_colours import PALETTE

MAX_BANDS, _MAX_IN_LEGEND = 4, 16
"""Judgements: with more classes, error bands hide the waves and the legend crowds out the plot."""
_TIME = "Time from the marker (ms)"


def _waves(panel: Axes, averages: Mapping[str, Average], rows: list[int], colours: Mapping[str, str]) -> dict:
    lines = {}
    panel.axhline(0, color="#dde1e8", linewidth=0.8, zorder=0)
    panel.axvline(0, color="#dde1e8", linewidth=0.8, zorder=0)
    for label, average in averages.items():
        (mean, sem), times = 1e6 * np.array(average.region(rows)), 1e3 * average.times
        few = len(averages) <= MAX_BANDS
        (lines[label],) = panel.plot(times, mean, color=colours[label], linewidth=1.6 if few else 1.0)
        if few:
            panel.fill_between(times, mean - sem, mean + sem, color=colours[label], alpha=0.16, linewidth=0)
    panel.margins(x=0)
    return lines


@embedded
def erps(averages: Mapping[str, Average], shown: Mapping[str, int], colours: Mapping[str, str]) -> Figure:
    """Draw every class at each of the electrodes `shown`, which maps names to rows."""
    figure = Figure(figsize=(WIDTH, 3.3 + 0.04 * min(len(averages), _MAX_IN_LEGEND)))
    panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for panel, (name, row) in zip(panels, shown.items(), strict=True):
        lines = _waves(panel, averages, [row], colours)
        panel.set(title=caption(name), xlabel=_TIME)
    panels[0].set_ylabel("µV")
    add_legend(figure, dict(list(lines.items())[:_MAX_IN_LEGEND]))
    return figure


@embedded
def spectra(found: Spectra, colours: Mapping[str, str]) -> Figure:
    """Draw each class's spectrum, with its flicker frequency marked."""
    figure = Figure(figsize=(WIDTH, 3.4))
    panel, lines = figure.subplots(), {}
    for label, power in found.by_class.items():
        decibels = 10 * np.log10(np.maximum(1e12 * power, 1e-30))
        (lines[label],) = panel.plot(FREQS, decibels, color=colours[label], linewidth=1.2)
        if frequency := flicker_frequency(label):
            panel.axvline(frequency, color=colours[label], linewidth=0.8, linestyle=":")
    panel.set(xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)", xmargin=0)
    if len(lines) <= _MAX_IN_LEGEND:
        add_legend(figure, lines)
    return figure


def _accuracy_axis(panel: Axes, chance: float) -> None:
    panel.axhline(chance, color=MUTED, linewidth=0.9, linestyle="--", zorder=1)
    panel.annotate("chance", (0, chance), (4, -11), panel.get_yaxis_transform(), "offset points", color=MUTED)
    panel.set(ylim=(0, 1.03), ylabel="Balanced accuracy")
    panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _curve(panel: Axes, x: Sequence[float], scores: Sequence[Score], colour: str) -> object:
    value, low, high = np.array([astuple(score.balanced_accuracy) for score in scores]).T
    panel.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
    return panel.plot(x, value, "o-", color=colour, markersize=4)[0]


@embedded
def window_lengths(results: Mapping[str, Result]) -> Figure:
    """Draw accuracy and bits per minute against the length of the window."""
    figure, lines = Figure(figsize=(WIDTH, 3.5)), {}
    left, right = figure.subplots(1, 2)
    for index, (name, result) in enumerate(results.items()):
        seconds, colour = [one.seconds for one in result.windows], PALETTE[index % len(PALETTE)]
        lines[name] = _curve(left, seconds, [one.score for one in result.windows], colour)
        right.plot(seconds, [one.bits_per_minute for one in result.windows], "o-", color=colour, markersize=4)
    _accuracy_axis(left, result.overall.chance)
    left.set(xlabel="Window (s)", xlim=(0, None))
    right.set(xlabel="Window (s)", ylabel="Bits per minute", xlim=(0, None), ylim=(0, None))
    add_legend(figure, lines)
    return figure


@embedded
def over_time(course: TimeCourse, chance: float) -> Figure:
    """Draw how often each time point or window is classified right on its own."""
    figure = Figure(figsize=(WIDTH, 2.6))
    panel = figure.subplots()
    panel.plot(1e3 * course.times, course.balanced_accuracy, color=ACCENT, marker="o" if len(course.times) < 3 else "")
    _accuracy_axis(panel, chance)
    panel.set(xlabel=_TIME, xmargin=0)
    return figure


@embedded
def time_importance(
    measure: TreeImportance, averages: Mapping[str, Average], rows: list[int], colours: Mapping[str, str], beside: bool
) -> Figure:
    """Draw overall importance, scaled to its maximum, behind the ERPs; and below it each node's."""
    nodes = {node: one for node, one in measure.nodes.items() if one.over_time is not None and len(measure.nodes) > 1}
    heights = [2.7, 0.3 + 0.2 * len(nodes)] if nodes else [3.0]
    figure = Figure(figsize=(WIDTH * (0.65 if beside else 1), sum(heights) + 0.3))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    times = 1e3 * np.asarray(measure.overall.times)
    panels[0].fill_between(times, _scaled(measure.overall.over_time), step="mid", color="#d5dbe5", linewidth=0)
    panels[0].set(ylim=(0, 1.05), ylabel="Importance (grey)" if averages else "Importance", xmargin=0)
    panels[-1].set_xlabel(_TIME)
    if averages:
        waves = panels[0].twinx()
        lines = _waves(waves, averages, rows, colours)
        waves.set_ylabel("µV")
        waves.spines.right.set_visible(True)
        add_legend(figure, dict(list(lines.items())[:_MAX_IN_LEGEND]))
    if nodes:
        rows_of = [np.interp(times, 1e3 * np.asarray(one.times), _scaled(one.over_time)) for one in nodes.values()]
        half = (np.ptp(times) / max(len(times) - 1, 1) or 10) / 2
        extent = (times[0] - half, times[-1] + half, len(nodes) - 0.5, -0.5)
        limits = panels[0].get_xlim()
        panels[1].imshow(rows_of, "YlGnBu", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="nearest")
        panels[1].set_yticks(range(len(nodes)), [caption(node, 20) for node in nodes])
        panels[1].set_xlim(limits)
    return figure


def _scaled(values: object) -> np.ndarray:
    positive = np.maximum(np.asarray(values), 0)
    return positive / (positive.max() or 1.0)


@embedded
def reduction(selection: ChannelSelection, cap: Cap | None) -> Figure:
    """Draw the score against the number of electrodes, and beside it the headsets."""
    worn = {name: one for name, one in selection.headsets.items() if one.score}
    figure = Figure(figsize=(WIDTH, 3.5))
    panels = figure.subplots(1, 2, width_ratios=[3, 2]) if worn else [figure.subplots()]
    counts = [len(point.electrodes) for point in selection.curve]
    scores = [point.levels[-1] for point in selection.curve]
    _curve(panels[0], counts, scores, ACCENT)
    _accuracy_axis(panels[0], scores[-1].chance)
    panels[0].set(xscale="log", xlabel="Electrodes")
    panels[0].set_xticks(counts, [str(count) for count in counts])
    panels[0].xaxis.set_minor_locator(NullLocator())
    if cap:
        panels[0].axvline(len(cap.electrodes), color=INK, linewidth=0.9, linestyle=":")
        panels[0].annotate(" smallest cap", (len(cap.electrodes), 0.03), rotation=90, ha="right", va="bottom")
    if worn:
        value, low, high = np.array([astuple(one.levels[-1].balanced_accuracy) for one in worn.values()]).T
        names = [
            f"{name} ({len(one.electrodes)}/{len(one.electrodes) + len(one.missing)})" for name, one in worn.items()
        ]
        panels[1].hlines(range(len(worn)), low, high, color=ACCENT, alpha=0.35, linewidth=4)
        panels[1].plot(value, range(len(worn)), "o", color=ACCENT, markersize=5)
        panels[1].axvline(scores[-1].chance, color=MUTED, linewidth=0.9, linestyle="--")
        panels[1].set_yticks(range(len(worn)), [caption(name) for name in names])
        panels[1].set(xlim=(0, 1.03), ylim=(len(worn) - 0.5, -0.5), xlabel="Balanced accuracy")
        panels[1].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure
