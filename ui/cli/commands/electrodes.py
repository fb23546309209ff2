"""erpstudio electrodes"""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from erpstudio.errors import UserError, listing
from ui.cli.arguments import validation
from ui.cli.arguments.request import add_request, request_of
from ui.cli.arguments.values import with_commas
from ui.cli.console import ConsoleProgress, print_json, print_table, say, warn

if TYPE_CHECKING:
    from erpstudio.analysis.channel_selection.results import Cap, ElectrodeStudy


def _share(text: str) -> float:
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        value = 0.0
    if not 0 < value <= 1:
        raise argparse.ArgumentTypeError(f"write a balanced accuracy such as 0.8, and not {text!r}")
    return value


def configure(parser: argparse.ArgumentParser) -> None:
    add_request(parser)
    validation.add_validation(parser)
    parser.add_argument("--counts", type=with_commas(int, "4,8,35"), metavar="N,N", help="cap sizes to try")
    parser.add_argument(
        "--target", type=_share, metavar="SCORE", help="the balanced accuracy to reach (default: near the full cap's)"
    )
    parser.add_argument("--by-permutation", action="store_true", help="rank so, and not by the method's own measure")
    parser.add_argument("--level", type=int, metavar="N", help="the tree level to reach it at (default: the last)")
    parser.add_argument("--save", type=Path, metavar="JSON", help="save the smallest cap, for --electrodes")
    validation.add_outputs(parser)


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.analysis.channel_selection.study import COUNTS, study_electrodes
    from erpstudio.analysis.export.as_json import electrodes_json
    from erpstudio.analysis.export.tables import electrode_tables
    from erpstudio.storage.electrode_sets import check_replaceable, save_set
    from erpstudio.storage.result_tables import write_tables

    if arguments.level is not None and arguments.level < 1:
        raise UserError("Levels are counted from 1, the first decision. Give --level 1 or more.")
    if arguments.save:
        check_replaceable(arguments.save)
    settings = {
        "counts": arguments.counts or COUNTS,
        "by_permutation": arguments.by_permutation,
        **validation.validation_of(arguments),
    }
    study = study_electrodes(request_of(arguments), progress=ConsoleProgress(), **settings)
    caps = {phase: own.smallest_cap(arguments.target, arguments.level) for phase, own in study.phases.items()}
    warn([*dict.fromkeys(note for own in study.phases.values() for note in own.notes), *study.warnings])
    try:
        if arguments.tables:
            write_tables(arguments.tables, electrode_tables(study, caps), study.simulated)
    finally:
        if arguments.json:
            print_json(electrodes_json(study, caps))
        else:
            _print(study, caps, arguments.target)
    if arguments.save:
        if not all(caps.values()):
            raise UserError("There is no cap to save. Give a --target that the full cap reaches, or a lower --level.")
        names = dict.fromkeys(name for cap in caps.values() if cap for name in cap.electrodes)
        save_set(arguments.save, list(names), study.simulated)
        if not arguments.json:
            say(f"\nSaved {listing(names, 40)} as {arguments.save}")


def _print(study: "ElectrodeStudy", caps: "dict[str, Cap | None]", target: float | None) -> None:
    from erpstudio.analysis.export import display
    from erpstudio.analysis.export.tables import electrode_tables

    show = partial(display.show_table, electrode_tables(study, caps))
    if study.simulated:
        say(display.SIMULATED)
    say(f"Method: {study.config.method_name}. Split: {study.split}. {study.description}")
    for phase, selection in study.phases.items():
        cap = caps[phase]
        level = cap.level if cap else selection.tree.n_levels
        where = f" at level {level} of {selection.tree.n_levels}" if selection.tree.n_levels > 1 else ""
        start = f"{phase.capitalize()}. " if len(caps) > 1 else ""
        say(f"\n{start}Ranked by {display.along(selection.ranked_by, 'electrodes')}:")
        say(f"  {listing(selection.ranking, 35)}")
        print_table("Each node's best", show("top_electrodes", phase=phase))
        print_table(f"With each fold's own best electrodes{where}", show("reduction_curve", phase=phase, level=level))
        print_table(f"With the recorded electrodes of each headset{where}", show("headsets", phase=phase, level=level))
        chance = selection.curve[-1].levels[level - 1].chance
        badge = "SIMULATED. " if study.simulated else ""
        say(f"\n{badge}Chance is {chance:.1%}. {display.cap_sentence(selection, cap, target)}")
