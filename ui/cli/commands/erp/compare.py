"""erpstudio compare"""

import argparse
from typing import Any

from erpstudio.analysis.erp.measuring.kinds import MEASURES
from erpstudio.errors import UserError
from ui.cli.arguments import erp
from ui.cli.console import ConsoleProgress, print_json, say, warn


def configure(parser: argparse.ArgumentParser) -> None:
    from erpstudio.analysis.erp.statistics.clusters import PERMUTATIONS

    erp.add_analysis(parser)
    tip = "two classes, of which the second is subtracted; or one, to test against zero or between groups"
    parser.add_argument("--classes", required=True, nargs="+", metavar="CLASS", help=tip)
    tip = "compare two groups: a column of participants.tsv, or COLUMN=A,B"
    parser.add_argument("--groups", default="", metavar="COLUMN", help=tip)
    parser.add_argument("--measure", choices=MEASURES, help="what the t test is of (default: mean)")
    erp.add_measurement(parser)
    tip = "run the cluster test over electrodes and time (the default if nothing is measured)"
    parser.add_argument("--clusters", action="store_true", help=tip)
    parser.add_argument("--permutations", type=int, default=PERMUTATIONS, metavar="N", help="of the cluster test")
    parser.add_argument("--decode", action="store_true", help="decode the two classes at each time")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    erp.add_figure(parser)


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.analysis.erp.statistics.analysis import run_tests
    from erpstudio.analysis.erp.statistics.comparison import UNLESS_CIRCULAR
    from erpstudio.analysis.export import display

    regions = erp.regions_of(arguments)
    measurement = erp.one_measurement_of(arguments) if arguments.component or arguments.span else None
    if regions and not measurement and not (arguments.clusters and arguments.figure):
        raise UserError("Give --window too, or a --component. The cluster test takes every electrode.")
    channels = list(measurement.channels) if measurement else next(iter(regions), [])
    if arguments.figure and not channels:
        raise UserError("Say which electrode to draw, with --channels.")
    erps = erp.erps_of(arguments)
    chosen: dict[str, Any] = {name: getattr(arguments, name) for name in ("measure", "clusters", "decode", "groups")}
    tests = run_tests(
        erps, arguments.classes, measurement, **chosen, permutations=arguments.permutations, progress=ConsoleProgress()
    )
    warn(tests.warnings)
    if arguments.json:
        print_json(tests.as_json())
    else:
        looked = measurement and (arguments.span or regions)
        first, *others = tests.sentences
        lines = [display.SIMULATED if erps.simulated else "", first, UNLESS_CIRCULAR if looked else "", *others]
        say("\n".join(filter(None, lines)))
    erp.draw_figure(arguments, erps, channels, measurement.window if measurement else None, tests)
