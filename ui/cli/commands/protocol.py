"""erpstudio protocol"""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

from erpstudio.errors import UserError, listing
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.loading import load_protocol, preset_names, preset_summary, preset_text
from ui.cli.console import ConsoleProgress, print_json, warn


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    actions.add_parser("list", help="list the presets")
    copy = actions.add_parser("copy", help="write a preset, with its comments, to a new file for editing")
    copy.add_argument("preset", metavar="PRESET")
    copy.add_argument("file", type=Path, metavar="FILE")
    check = actions.add_parser("check", help="check a protocol and its stimuli, and say what it will do")
    check.add_argument("file", metavar="FILE", help="or a preset's name")
    check.add_argument("--refresh", type=float, default=60.0, metavar="HZ", help="of the screen (default: 60)")
    check.add_argument("--mains", type=int, choices=[50, 60], help="for the warning about flicker's harmonics")
    check.add_argument("--triggers", action="store_true", help="also give the codes for a serial or parallel port")
    check.add_argument("--json", action="store_true")


def run(arguments: argparse.Namespace) -> None:
    if arguments.action == "copy":
        _copy(arguments.preset, arguments.file)
    elif arguments.action == "check":
        _check(arguments)
    else:
        for name in preset_names():
            print(f"{name:18}{preset_summary(name)}")


def _copy(preset: str, path: Path) -> None:
    text = preset_text(preset)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror}. Give the name of a new file.") from error
    print(f"Wrote {path}. Edit it, then run: erpstudio protocol check {path}")


def _facts(protocol: Protocol) -> dict[str, Any]:
    from erpstudio.protocol.schedule import make_schedule

    schedule = make_schedule(protocol, 0) if protocol.presentation else None
    return {
        "name": protocol.name,
        "paradigm": protocol.paradigm,
        "method": protocol.method,
        "classes": list(protocol.classes),
        "nodes": list(protocol.class_tree.nodes),
        "trials": dict(sorted(Counter(trial.label for trial in schedule.trials).items())) if schedule else {},
        "runs": schedule.trials[-1].run if schedule else 0,
        "seconds": round(schedule.seconds, 1) if schedule else 0.0,
    }


def _check(arguments: argparse.Namespace) -> None:
    from erpstudio.decoding.config import DecoderConfig
    from erpstudio.protocol.presenter.flicker import check_flicker
    from erpstudio.protocol.presenter.trigger_codes import trigger_codes
    from stimuli.checking import check_stimuli, stand_in_notice

    if not 10 <= arguments.refresh <= 1000:
        raise UserError("--refresh must be from 10 to 1000 Hz.")
    warnings: list[str] = []
    protocol = load_protocol(arguments.file, warnings)
    DecoderConfig.of(protocol)  # refuses a method that does not exist, or does not suit the paradigm
    problems = check_stimuli(protocol, ConsoleProgress())
    if fatal := [problem.text for problem in problems if problem.fatal]:
        raise UserError("\n".join(fatal))
    warnings += [problem.text for problem in problems] + check_flicker(protocol, arguments.refresh, arguments.mains)
    warnings += filter(None, [stand_in_notice(protocol)])
    facts = _facts(protocol)
    if arguments.triggers:
        facts["triggers"] = trigger_codes(protocol)
    if arguments.json:
        print_json(facts | {"warnings": warnings})
        return
    warn(warnings)
    print(f"{protocol.name}: paradigm {protocol.paradigm}, method {protocol.method}.")
    print(f"Classes: {listing(protocol.classes, 40)}. Nodes: {listing(facts['nodes'], 40)}.")
    if protocol.presentation:
        print(f"Trials: {listing((f'{count} {label}' for label, count in facts['trials'].items()), 44)}.")
        print(f"Runs: {facts['runs']}. At least {facts['seconds'] / 60:.1f} minutes.")
    else:
        print("It shows no stimuli: the markers come from another program, or from a trigger channel.")
    if arguments.triggers:
        print("Trigger codes: " + ",".join(f"{code}={label}" for label, code in facts["triggers"].items()))
