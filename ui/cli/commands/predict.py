"""erpstudio predict"""

import argparse
from pathlib import Path

from ui.cli.arguments.files import add_inputs, add_reading, reading_of
from ui.cli.arguments.request import add_events
from ui.cli.console import ConsoleProgress, warn
from ui.cli.output import check_output


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL")
    add_inputs(parser)
    parser.add_argument("--out", required=True, type=Path, metavar="CSV", help="the table to write")
    add_events(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.analysis.predicting import predict_files
    from erpstudio.storage.model_file import load_model
    from erpstudio.storage.predictions import write_predictions

    check_output(arguments.out, b"file,onset,", "a table of predictions")
    model = load_model(arguments.model)
    result = predict_files(model, arguments.inputs, arguments.events, reading_of(arguments), ConsoleProgress())
    write_predictions(arguments.out, result.rows, result.classes)
    warn(result.warnings)
    print(f"Wrote {len(result.rows)} predictions to {arguments.out}")
