"""erpstudio import"""

import argparse
from pathlib import Path

from erpstudio.errors import counted
from ui.cli.arguments.files import add_inputs, add_reading, reading_of
from ui.cli.arguments.request import add_events
from ui.cli.console import ConsoleProgress, warn


def configure(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    parser.add_argument("--study", required=True, type=Path, metavar="DIR", help="made if it does not exist")
    parser.add_argument("--subject", metavar="S", help="a code, never a name (default: from the files' names)")
    parser.add_argument("--task", metavar="T", help="such as oddball (default: from BIDS files' names)")
    parser.add_argument("--session", metavar="NAME", help="such as 02 (default: from BIDS files' names, or none)")
    add_events(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.storage.bids.importing import import_files
    from erpstudio.storage.bids.participant import Participant

    participant = None if arguments.subject is None else Participant(code=arguments.subject)
    options, progress = reading_of(arguments), ConsoleProgress()
    result = import_files(
        arguments.study,
        arguments.inputs,
        participant,
        arguments.task,
        arguments.events,
        options,
        progress,
        arguments.session,
    )
    warn(result.warnings)
    for path in result.files:
        print(path)
    print(f"Imported {counted(len(result.files), 'file')} into {arguments.study}")
