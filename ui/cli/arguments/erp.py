"""Arguments of the ERP commands: the files, their cleaning, the conditions, the measurement and the figure."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from erpstudio.analysis.erp.cleaning.settings import Cleaning, read_cleaning, save_cleaning, saved_cleaning, study_root
from erpstudio.analysis.erp.measuring.components import COMPONENTS
from erpstudio.errors import UserError, split_names
from ui.cli.arguments.files import add_inputs, add_reading, reading_of
from ui.cli.arguments.request import add_events, add_protocol, protocol_of
from ui.cli.console import ConsoleProgress

if TYPE_CHECKING:
    from erpstudio.analysis.dataset.loading import Request
    from erpstudio.analysis.erp.averaging.conditions import Conditions
    from erpstudio.analysis.erp.averaging.erps import Erps
    from erpstudio.analysis.erp.measuring.measures import Measurement
    from erpstudio.analysis.erp.statistics.analysis import Results

_SPAN: dict[str, Any] = {"nargs": 2, "type": float, "metavar": ("T0", "T1")}


def _named_classes(text: str) -> tuple[str, tuple[str, ...]]:
    name, _, classes = text.partition("=")
    if not (name.strip() and split_names(classes)):
        raise argparse.ArgumentTypeError(f"write a new name and classes, as in NAME=face,car, and not {text!r}")
    return name.strip(), split_names(classes)


def add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add everything that leads from files to averages."""
    add_inputs(parser)
    add_protocol(parser)
    add_events(parser)
    add_cleaning(parser)
    add_conditions(parser)
    add_reading(parser)


def add_cleaning(parser: argparse.ArgumentParser) -> None:
    """Add what changes the study's cleaning."""
    group = parser.add_argument_group("cleaning (default: the settings saved with the study, and its protocol's)")
    group.add_argument("--cleaning", type=Path, metavar="JSON", help="settings to start from, in place of the study's")
    group.add_argument("--high-pass", type=float, metavar="HZ")
    group.add_argument("--low-pass", type=float, metavar="HZ")
    group.add_argument("--epoch", **_SPAN, help="seconds from the marker")
    group.add_argument("--baseline", nargs="+", metavar="T", help="two times in seconds, or none")
    group.add_argument("--bad-channels", choices=["find", "marked", "drop"], help="which to interpolate, or drop them")
    group.add_argument("--eyes", choices=["auto", "ica", "regression", "none"], help="how to correct blinks")
    group.add_argument("--reject", type=float, metavar="UV", help="the peak-to-peak limit; 0 for none")
    group.add_argument("--step", type=float, metavar="UV", help="also reject steps above this")
    group.add_argument("--flat", type=float, metavar="UV", help="also reject epochs in which a channel spans less")
    group.add_argument("--save-cleaning", action="store_true", help="keep these settings with the study")


def cleaning_of(arguments: argparse.Namespace, default: Cleaning | None = None) -> Cleaning:
    """Gather what `add_cleaning` added, and save it if that is asked for."""
    start = read_cleaning(arguments.cleaning) if arguments.cleaning else saved_cleaning(arguments.inputs)
    given = {**vars(arguments), "baseline": _baseline(arguments.baseline)}
    cleaning = (start or default or Cleaning()).with_flags(given)
    if arguments.save_cleaning:
        for root in {study_root(path) for path in arguments.inputs if path.exists()}:
            save_cleaning(root, cleaning)
    return cleaning


def _baseline(words: list[str] | None) -> str | tuple[float, float] | None:
    if words is None:
        return None
    if words == ["none"]:
        return "none"
    try:
        start, stop = map(float, words)
    except ValueError:
        raise UserError("Give --baseline two times in seconds, such as -0.2 0, or the word none.") from None
    return start, stop


def add_conditions(parser: argparse.ArgumentParser) -> None:
    """Add what says which trials make up each wave."""
    group = parser.add_argument_group("conditions")
    named: dict[str, Any] = {"type": _named_classes, "action": "append", "default": [], "metavar": "NAME=A,B"}
    group.add_argument("--join", **named, help="pool classes into a new one")
    group.add_argument("--difference", **named, help="add the wave A minus B")
    group.add_argument("--correct", action="store_true", help="only trials with a correct response")
    tip = "only trials that pass a test of a column of events.tsv, such as response=left or 'response_time<0.8'"
    group.add_argument("--where", action="append", default=[], metavar="TEST", help=tip)
    group.add_argument("--by", default="", metavar="COLUMN", help="split each class by a column, or by session or run")
    group.add_argument("--lock", choices=["stimulus", "response"], default="stimulus", help="what time zero is")
    group.add_argument(
        "--responses", type=split_names, default=[], metavar="MARKERS", help="markers that are key presses"
    )
    group.add_argument("--phase", default="", metavar="NAME", help="one of a trial's epochs, such as imagery")


def conditions_of(arguments: argparse.Namespace) -> "Conditions":
    """Gather what `add_conditions` added."""
    from erpstudio.analysis.erp.averaging.conditions import Conditions

    same = {name: getattr(arguments, name) for name in ("where", "correct", "by", "lock", "responses", "phase")}
    return Conditions(join=dict(arguments.join), difference=dict(arguments.difference), **same)


def erp_request_of(arguments: argparse.Namespace) -> "Request":
    """Return the files, with the protocol that is named or else the one that they imply."""
    from erpstudio.analysis.dataset.loading import Request
    from erpstudio.analysis.erp.averaging.study import erp_request

    if not (arguments.protocol or arguments.paradigm):
        return erp_request(arguments.inputs, arguments.events, reading_of(arguments))
    protocol, own = protocol_of(arguments), bool(arguments.protocol)
    return Request(arguments.inputs, protocol, own, arguments.events, reading_of(arguments))


def erps_of(arguments: argparse.Namespace) -> "Erps":
    """Average as `add_analysis` says."""
    from erpstudio.analysis.erp.averaging.erps import average_erps

    return average_erps(erp_request_of(arguments), cleaning_of(arguments), conditions_of(arguments), ConsoleProgress())


def add_measurement(parser: argparse.ArgumentParser, window: str = "--window") -> None:
    """Add where and when to measure."""
    group = parser.add_argument_group("measurement")
    group.add_argument("--component", type=str.upper, choices=COMPONENTS, help="take its usual electrode and window")
    tip = "an electrode, or several to average as a region; give it again for another region"
    group.add_argument("--channels", type=split_names, nargs="+", action="append", default=[], metavar="NAME", help=tip)
    group.add_argument(window, **_SPAN, dest="span", help="the seconds to measure")
    group.add_argument("--polarity", choices=["positive", "negative"], help="of the peak and the area")


def regions_of(arguments: argparse.Namespace) -> list[list[str]]:
    """Return the electrodes of each --channels."""
    return [[name for names in region for name in names] for region in arguments.channels]


def measurements_of(arguments: argparse.Namespace) -> "list[Measurement]":
    """Gather what `add_measurement` added."""
    from erpstudio.analysis.erp.measuring.measures import Measurement

    regions = regions_of(arguments) or [[]]
    return [Measurement.of(arguments.component, one, arguments.span, arguments.polarity) for one in regions]


def one_measurement_of(arguments: argparse.Namespace) -> "Measurement":
    """The same, for a test."""
    if len(arguments.channels) > 1:
        raise UserError("A test is of one region. Give --channels once.")
    return measurements_of(arguments)[0]


def _figure_path(text: str) -> Path:
    from erpstudio.analysis.report.erp_figure import check_figure_path

    check_figure_path(Path(text))
    return Path(text)


def add_figure(parser: argparse.ArgumentParser) -> None:
    """Add the figure for print."""
    group = parser.add_argument_group("figure")
    group.add_argument("--figure", type=_figure_path, metavar="FILE", help="draw the waves, as .svg, .pdf or .png")
    group.add_argument("--xlim", **_SPAN, help="the time axis, in seconds")
    group.add_argument("--ylim", nargs=2, type=float, metavar=("LOW", "HIGH"), help="the voltage axis, in µV")
    group.add_argument("--negative-up", action="store_true")
    group.add_argument("--maps", type=int, default=0, metavar="N", help="add a row of scalp maps")


def draw_figure(
    arguments: argparse.Namespace,
    erps: "Erps",
    channels: list[str],
    window: tuple[float, float] | None,
    tests: "Results | None" = None,
) -> None:
    """Save the figure, if one is asked for."""
    if arguments.figure:
        from erpstudio.analysis.report.erp_figure import FigureOptions, save_figure

        axes = (arguments.xlim, arguments.ylim, arguments.negative_up)
        tested = (tests.clusters, tests.contrast.groups) if tests else (None, None)
        options = FigureOptions(channels, arguments.classes, window, *axes, arguments.maps, *tested)
        save_figure(arguments.figure, erps, options)
