"""Laying a report's contents out as HTML. The template escapes every value."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined

from erpstudio import __version__
from erpstudio.analysis.channel_selection.results import ChannelSelection
from erpstudio.analysis.erp.statistics.comparison import CIRCULAR, UNLESS_CIRCULAR
from erpstudio.analysis.export import display, tables
from erpstudio.analysis.report import charts
from erpstudio.analysis.report.contents import ReportData
from erpstudio.analysis.report.erp_figure import FigureOptions, erp_picture
from erpstudio.analysis.report.methods_text import citations, methods_paragraphs
from erpstudio.analysis.report.scalp import scalp_maps
from erpstudio.errors import listing
from erpstudio.processing.evoked import Average
from erpstudio.protocol.class_colours import class_colours

_SHOWN_ELECTRODES, _MAX_MAPS = 3, 15
"""Judgements: as many as stay legible at the width of the page."""
_MAX_RELIED_ON = 4  # electrodes whose mean ERP is drawn behind the importance; a judgement


@dataclass(frozen=True)
class Picture:
    """A figure with the words under it."""

    address: str
    caption: str
    width: str = "whole"
    """Or "narrow" and "wide" for two that stand side by side."""


def render(contents: ReportData, tables_folder: str) -> str:
    """Return the page."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["plain"] = lambda text: re.sub(r"`([a-z_-]+)`", r"“\1”", text)  # settings in messages
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    colours, evaluation, study = _colours(contents), contents.evaluation, contents.electrodes
    flickering = {evaluation.title(one): one for one in evaluation.results if one.windows} if evaluation else {}
    return template.render(
        contents=contents,
        display=display,
        tables=tables,
        charts=charts,
        style=(files(__package__) / "report.css").read_text("utf-8"),
        show=partial(display.show_table, contents.tables),
        colours=colours,
        inputs=listing((Path(path).resolve().name for path in contents.request.inputs), 4),
        written=f"ERP Studio {__version__}, {datetime.now(UTC).astimezone():%Y-%m-%d %H:%M}",
        responses=_responses(contents, colours),
        measured=_measured(contents),
        caution=CIRCULAR if contents.choices.circular else UNLESS_CIRCULAR,
        warnings=[one for one in contents.warnings if not (contents.tests and one in contents.tests.cautions)],
        listing=listing,
        window_lengths=charts.window_lengths(flickering) if flickering else None,
        importances={phase: _importance(contents, phase, own, colours) for phase, own in study.phases.items()}
        if study
        else {},
        paragraphs=methods_paragraphs(contents),
        citations=citations(contents),
        tables_folder=tables_folder,
    )


def _colours(contents: ReportData) -> dict[str, str]:
    """Keep the protocol's colours where its classes are the ones recorded."""
    found = {label for own in contents.averages.phases.values() for label in own} if contents.averages else set()
    if contents.evaluation:
        found |= {leaf for one in contents.evaluation.results for leaf in one.tree.leaves}
    return class_colours(contents.request.protocol.classes, found)


def _kept(contents: ReportData, phase: str) -> dict[str, Average]:
    by_class = contents.averages.phases.get(phase, {}) if contents.averages else {}
    return {label: average for label, average in by_class.items() if average.n_kept}


def _responses(contents: ReportData, colours: dict[str, str]) -> list[Picture]:
    if found := contents.spectra:
        words = f"The median trial's spectrum at {listing(found.ch_names, 8)}. Dotted lines mark the flicker."
        return [Picture(charts.spectra(found, colours), words)]
    if not (grand := contents.averages):
        return []
    pictures = []
    for phase in grand.phases:
        if not (averages := _kept(contents, phase)):
            continue
        means, times = np.array([one.mean for one in averages.values()]), next(iter(averages.values())).times
        spread = (means.var(axis=0) if len(means) > 1 else means[0] ** 2) * (times >= 0)
        noise = np.nan_to_num(np.mean([one.sem**2 for one in averages.values()], axis=(0, 2)))
        spread /= noise[:, None] if noise.all() else 1  # or the loosest electrode would be the one shown
        rows = np.argsort(-spread.mean(axis=1), kind="stable")[:_SHOWN_ELECTRODES].tolist()
        moment = int(spread.mean(axis=0).argmax())
        start = f"{phase.capitalize()}. " if len(grand.phases) > 1 else ""
        over = "participants" if grand.n_participants > 1 else "trials"
        counts = listing((f"{label} {grand.n_trials[phase][label]}" for label in averages), 16)
        counts = f" Kept trials: {counts}." if grand.first.counts_trials else ""
        most, effect = ("the classes differ most", "difference") if len(means) > 1 else ("the ERP is clearest", "ERP")
        words = (
            f"{start}Means over {over} at the electrodes where {most}, a choice that exaggerates the "
            f"{effect}.{' Bands: standard error.' if len(averages) <= charts.MAX_BANDS else ''}{counts}"
        )
        pictures.append(Picture(charts.erps(averages, {grand.ch_names[row]: row for row in rows}, colours), words))
        if len(grand.ch_names) > 1:
            maps = {label: 1e6 * one.mean[:, moment] for label, one in list(averages.items())[:_MAX_MAPS]}
            words = f"{start}Voltage at {1e3 * times[moment]:.0f} ms, when {most}. The nose is up."
            pictures.append(Picture(scalp_maps(maps, grand.ch_names, "µV", signed=True), words))
    return pictures


def _measured(contents: ReportData) -> Picture | None:
    """Draw what is measured or, with no measurement, the electrode that the largest cluster holds longest."""
    measurement, clusters = contents.choices.measurement, contents.tests.clusters if contents.tests else None
    if contents.averages and measurement and "measures" in contents.tables:
        channels, words = measurement.channels, "The measurement window is shaded."
    elif contents.averages and clusters and clusters.significant:
        channels = (clusters.ch_names[int(clusters.clusters[0].mask.sum(axis=1).argmax())],)
        words = "The electrode that the largest cluster holds longest, a choice that exaggerates the difference."
    else:
        return None
    window = measurement.window if measurement else None
    groups = contents.tests.contrast.groups if contents.tests else None
    options = FigureOptions(channels, contents.choices.classes, window, n_maps=4, clusters=clusters, groups=groups)
    return Picture(erp_picture(contents.averages.first, options), words, "wide")


def _importance(
    contents: ReportData, phase: str, selection: ChannelSelection, colours: dict[str, str]
) -> list[Picture]:
    pictures = []
    averages = {} if contents.spectra else _kept(contents, phase)
    names = contents.averages.ch_names if contents.averages else ()
    shown = [name for name in _relied_on(selection) if name in names]
    for name, measure in selection.measures.items():
        each = {"overall": measure.overall} | (measure.nodes if len(measure.nodes) > 1 else {})
        maps = {node: one.channels for node, one in list(each.items())[:_MAX_MAPS] if one.channels is not None}
        mapped = bool(maps) and len(selection.ch_names) > 1
        beside = mapped and len(maps) == 1 and measure.overall.over_time is not None
        if mapped:
            picture = scalp_maps(maps, selection.ch_names, "Share of the largest", scaled=True)
            words = f"Over electrodes: {display.along(name, 'electrodes')}."
            pictures.append(Picture(picture, words, "narrow" if beside else "whole"))
        if measure.overall.over_time is not None:
            behind = averages if shown and len(averages) <= charts.MAX_BANDS else {}
            picture = charts.time_importance(measure, behind, [names.index(one) for one in shown], colours, beside)
            against = f", against the ERPs at {', '.join(shown)}" if behind else ""
            rows = " Below, each node; darker is more." if len(measure.nodes) > 1 else ""
            words = f"Over time, scaled to its maximum{against}: {display.along(name, 'time')}.{rows}"
            pictures.append(Picture(picture, words, "wide" if beside else "whole"))
    if selection.by_class:
        maps = dict(list(selection.by_class.items())[:_MAX_MAPS])
        words = "Kendall's τ of each electrode with the first functional principal component, by class."
        pictures.append(Picture(scalp_maps(maps, selection.ch_names, "τ", signed=True), words))
    return pictures


def _relied_on(selection: ChannelSelection) -> tuple[str, ...]:
    """Return the few electrodes of a method that reads only those, and otherwise the best one."""
    values = next((one.overall.channels for one in selection.measures.values()), None)
    n_used = 0 if values is None else np.count_nonzero(values)
    few = 0 < n_used <= _MAX_RELIED_ON and n_used < len(selection.ch_names)
    return selection.ranking[: n_used if few else 1]
