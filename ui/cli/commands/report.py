"""erpstudio report"""

import argparse
from pathlib import Path

from ui.cli.arguments import erp, validation
from ui.cli.arguments.request import add_request, request_of
from ui.cli.console import ConsoleProgress, say, warn
from ui.cli.output import check_output


def configure(parser: argparse.ArgumentParser) -> None:
    add_request(parser)
    parser.add_argument(
        "--out", type=Path, default=Path("report.html"), metavar="HTML", help="the file to write (default: report.html)"
    )
    parser.add_argument("--no-electrodes", action="store_true", help="leave out the electrode study, the slowest part")
    validation.add_validation(parser)
    validation.add_comparison(parser)
    erp.add_cleaning(parser)
    erp.add_conditions(parser)
    erp.add_measurement(parser, "--measure-window")
    group = parser.add_argument_group("the ERPs")
    tip = (
        "correct blinks and bad channels as the ERP commands do, even if nothing is measured and no settings are saved"
    )
    group.add_argument("--cleaned", action="store_true", help=tip)
    group.add_argument("--classes", nargs="+", default=[], metavar="CLASS", help="test these, as compare does")
    group.add_argument("--groups", default="", metavar="COLUMN", help="between two groups of participants.tsv")
    group.add_argument("--clusters", action="store_true", help="add the cluster test to the t test")
    group.add_argument("--script", action="store_true", help="save an MNE script of the ERPs among the tables")


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.analysis.erp.cleaning.settings import UNCORRECTED
    from erpstudio.analysis.report import START, write_report
    from erpstudio.analysis.report.choices import ErpChoices

    check_output(arguments.out, START, "a report")
    measured = arguments.component or arguments.channels or arguments.span
    cleaned = arguments.cleaned or measured or arguments.classes or arguments.save_cleaning  # as `measure` would
    choices = ErpChoices(
        erp.cleaning_of(arguments, None if cleaned else UNCORRECTED),
        erp.conditions_of(arguments),
        erp.one_measurement_of(arguments) if measured else None,
        **{name: getattr(arguments, name) for name in ("classes", "groups", "clusters", "script")},
    )
    written = write_report(
        request_of(arguments, erp.erp_request_of(arguments)),
        arguments.out,
        erps=choices,
        electrodes=not arguments.no_electrodes,
        comparison=validation.comparison_of(arguments),
        progress=ConsoleProgress(),
        **validation.validation_of(arguments),
    )
    warn(written.warnings)
    say(f"Report{' on SIMULATED data' if written.simulated else ''}: {written.path}\nTables: {written.tables}")
