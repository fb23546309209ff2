"""erpstudio average"""

import argparse
from pathlib import Path

from ui.cli.arguments import erp
from ui.cli.console import ConsoleProgress, print_table, say, warn


def configure(parser: argparse.ArgumentParser) -> None:
    erp.add_analysis(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for the averages")


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.analysis.dataset.loading import open_files
    from erpstudio.analysis.erp.grand_averages import averages_of
    from erpstudio.analysis.erp.output.averages import leftover_warnings, save_averages
    from erpstudio.analysis.erp.output.methods import erp_methods
    from erpstudio.analysis.export import display
    from erpstudio.errors import counted

    progress, cleaning, conditions = ConsoleProgress(), erp.cleaning_of(arguments), erp.conditions_of(arguments)
    averages = averages_of(open_files(erp.erp_request_of(arguments), progress), cleaning, conditions, progress)
    each = list(averages.erps.values())
    warn(averages.warnings)
    written = [path for erps in each for path in save_averages(erps, arguments.out).values()]
    warn(leftover_warnings(arguments.out, written))
    if averages.first.simulated:
        say(display.SIMULATED)
    for erps in (one for one in each if one.counts_trials):
        title = f"Trials of {erps.phase}" if len(each) > 1 else "Trials"
        print_table(title, display.show(list(erps.kept_records()), display.KEPT_COLUMNS))
    say(f"\n{' '.join(erp_methods(each))}\n\nAverages: {counted(len(written), 'file')} in {arguments.out}")
