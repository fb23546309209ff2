"""erpstudio doctor"""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from erpstudio.atomic import writing_to
from erpstudio.diagnostics.doctor import Check, report_text, run_checks
from erpstudio.errors import UserError
from ui.cli.arguments.values import pairs
from ui.cli.console import ConsoleProgress, warn, with_flags
from ui.cli.output import check_output

_MAX_TEST_SECONDS = 600  # a judgement


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 0 whenever the checks ran, whatever they found."
    parser.add_argument("--study", type=Path, default=Path(), metavar="DIR", help="whose disk to check (default: here)")
    parser.add_argument("--out", type=Path, metavar="TXT", help="save the findings for a bug report")
    parser.add_argument("--json", action="store_true", help="print JSON")
    group = parser.add_argument_group("amplifier test, in place of the computer's checks")
    which = group.add_mutually_exclusive_group()
    which.add_argument("--source", help="test lsl:NAME or brainflow:BOARD")
    which.add_argument("--replay", type=Path, metavar="JSON", help="report on a saved test")
    group.add_argument("--network", action="store_true", help="search the lab's network, not only this machine")
    group.add_argument(
        "--board", type=pairs, default={}, metavar="serial_port=COM3", help="its parameters and settings"
    )
    group.add_argument("--seconds", type=float, metavar="N", help="how long to listen (default: 30)")
    group.add_argument("--trace", type=Path, metavar="JSON", help="save the test, which holds no EEG, for a bug report")


def _test_amplifier(arguments: argparse.Namespace) -> tuple[list[Check], dict[str, Any]]:
    from erpstudio.acquisition.source import SourceSettings
    from erpstudio.acquisition.trace import TRACE_SECONDS
    from erpstudio.diagnostics import amplifier_check as test

    if arguments.replay:
        trace = test.load_trace(arguments.replay)
    else:
        seconds = TRACE_SECONDS if arguments.seconds is None else arguments.seconds
        if not test.MIN_TEST_SECONDS <= seconds <= _MAX_TEST_SECONDS:
            raise UserError(f"A test lasts from {test.MIN_TEST_SECONDS:g} to {_MAX_TEST_SECONDS} s. Change --seconds.")
        if arguments.trace and (arguments.trace.exists() or not arguments.trace.parent.is_dir()):
            raise UserError(f"{arguments.trace} exists already, or its folder does not. Give --trace another name.")
        settings = SourceSettings(source=arguments.source, network=arguments.network, board_options=arguments.board)
        trace = test.take_trace(settings, seconds, ConsoleProgress())
        if arguments.trace:
            test.save_trace(trace, arguments.trace)
    report = test.analyse_trace(trace)
    warn(report.warnings)
    return test.amplifier_checks(trace, report), {"amplifier": with_flags(asdict(report))}


def run(arguments: argparse.Namespace) -> None:
    if arguments.out:
        check_output(arguments.out, b"ERP Studio", "an earlier check")
    if not arguments.source and (arguments.network or arguments.board or arguments.trace or arguments.seconds):
        raise UserError("--network, --board, --seconds and --trace are for testing an amplifier. Add --source.")
    if arguments.source or arguments.replay:
        checks, figures = _test_amplifier(arguments)
    else:
        checks, figures = run_checks(arguments.study, ConsoleProgress()), {}
    text = report_text(checks)
    found = {"checks": [asdict(check) for check in checks], **figures}
    print(json.dumps(found, indent=2) if arguments.json else text.rstrip())
    if arguments.out:
        with writing_to(arguments.out):
            arguments.out.write_text(text, encoding="utf-8")
