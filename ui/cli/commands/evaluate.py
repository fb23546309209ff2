"""erpstudio evaluate"""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from ui.cli.arguments import validation
from ui.cli.arguments.request import add_request, request_of
from ui.cli.console import ConsoleProgress, print_json, print_table, say, warn

if TYPE_CHECKING:
    from erpstudio.analysis.cross_validation.results import Evaluation


def configure(parser: argparse.ArgumentParser) -> None:
    add_request(parser)
    validation.add_validation(parser)
    validation.add_comparison(parser)
    validation.add_outputs(parser)
    tip = "first correct blinks and bad channels by the study's cleaning; participants are then left out"
    parser.add_argument("--cleaned", action="store_true", help=tip)


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.analysis.cross_validation.evaluation import evaluate
    from erpstudio.analysis.export.as_json import evaluation_json
    from erpstudio.analysis.export.tables import evaluation_tables
    from erpstudio.storage.result_tables import write_tables

    settings = validation.validation_of(arguments) | validation.comparison_of(arguments)
    evaluation = evaluate(request_of(arguments), cleaned=arguments.cleaned, progress=ConsoleProgress(), **settings)
    warn([*dict.fromkeys(note for result in evaluation.results for note in result.notes), *evaluation.warnings])
    try:  # neither a full disk nor a closed pipe should cost both forms of a long run's result
        if arguments.tables:
            write_tables(arguments.tables, evaluation_tables(evaluation), evaluation.simulated)
    finally:
        if arguments.json:
            print_json(evaluation_json(evaluation))
        else:
            _print(evaluation)


def _print(evaluation: "Evaluation") -> None:
    from erpstudio.analysis.export import display
    from erpstudio.analysis.export.tables import ALONE, OVERALL, THROUGH, evaluation_tables

    show = partial(display.show_table, evaluation_tables(evaluation))
    if evaluation.simulated:
        say(display.SIMULATED)
    say(f"Split: {evaluation.split}. {evaluation.description}")
    print_table("Through the whole tree, with 95% intervals", show("summary"))
    print_table("By window length", show("window_lengths"))
    print_table("Spelling, with no character model", show("spelling"))
    alone = len({result.label for result in evaluation.results}) == 1
    for result in evaluation.results:
        name, own = evaluation.title(result), partial(show, method=result.label, phase=result.phase)
        if alone and len(result.tree.nodes) > 1:
            for scope in (ALONE, THROUGH):
                print_table(f"{name}: each node {scope}", own("nodes", rows=result.rows, scope=scope))
            print_table(f"{name}: each level", own("levels", rows=result.rows))
        if alone:
            print_table(f"{name}: each class", own("classes", rows=result.rows, node=OVERALL))
            print_table(f"{name}: each part left out", own("left_out"))
        if result.published:
            print_table(f"{name}: the published split. {result.published.caution}", own("published_split"))
    say()
    for result in evaluation.results:
        say(f"{evaluation.title(result)}{' (SIMULATED)' if evaluation.simulated else ''}: {display.verdict(result)}")
