"""erpstudio spell"""

import argparse
from pathlib import Path

from erpstudio.decoding.selection.typist import CONFIDENCE
from erpstudio.errors import UserError
from erpstudio.protocol.loading import load_protocol
from ui.cli.arguments.files import add_inputs, add_reading, reading_of
from ui.cli.arguments.request import add_events
from ui.cli.console import ConsoleProgress, print_json, print_table, say, warn


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    add_inputs(parser)
    stop = parser.add_mutually_exclusive_group()
    stop.add_argument("--repetitions", type=int, metavar="N", help="use each selection's first N, and always type")
    stop.add_argument(
        "--confidence", type=float, default=CONFIDENCE, help="at which a selection stops (default: %(default)s)"
    )
    parser.add_argument("--corpus", type=Path, metavar="TXT", help="take the prior from this text (default: none)")
    parser.add_argument("--protocol", metavar="FILE", help="whose grid was shown, if the recording does not say")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    add_events(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.analysis.export.display import SIMULATED, show
    from erpstudio.analysis.spelling import spell_files
    from erpstudio.storage.model_file import load_model

    protocol = load_protocol(arguments.protocol) if arguments.protocol else None
    if protocol and not protocol.keyboard:
        raise UserError(f"The protocol {protocol.name} has no [speller] table. Give a speller's protocol.")
    spelled = spell_files(
        load_model(arguments.model),
        arguments.inputs,
        repetitions=arguments.repetitions,
        confidence=arguments.confidence,
        corpus=arguments.corpus,
        keyboard=protocol.keyboard if protocol else None,
        events={**(protocol.events if protocol else {}), **arguments.events},
        reading=reading_of(arguments),
        progress=ConsoleProgress(),
    )
    warn(spelled.warnings)
    found = spelled.as_json()
    if arguments.json:
        print_json(found)
        return
    if spelled.simulated:
        say(SIMULATED)
    say(f"Text: {spelled.text}")
    if arguments.corpus:
        say(f"The prior was a character model of {arguments.corpus}.")
    print_table("Selections", show(found["selections"], ("onset", "symbol", "probability", "repetitions")))
