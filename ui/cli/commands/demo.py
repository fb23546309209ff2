"""erpstudio demo"""

import argparse
import tempfile
from pathlib import Path

from erpstudio.acquisition.source import REPLAY_PREFIX
from erpstudio.errors import UserError
from erpstudio.live.demo import demo_setup
from erpstudio.storage.bids.run import DERIVED
from ui.cli.arguments.live import add_live, check_replay, decisions_of, decoding_of, simulation_of
from ui.cli.arguments.request import protocol_of, rereferenced
from ui.cli.arguments.values import pairs
from ui.cli.console import warn
from ui.cli.outcome import conclude, narrate
from ui.cli.recovery import recover_interrupted
from ui.cli.screen import ensure_screen


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--replay", type=Path, metavar="INPUT", help="real EEG, in place of the simulated participant")
    parser.add_argument(
        "--rename", type=pairs, default={}, metavar="AUX=POz", help="give a replay's channels electrodes"
    )
    parser.add_argument("--study", type=Path, metavar="DIR", help="where to record (default: a temporary folder)")
    parser.add_argument("--quick", action="store_true", help="run a short one unattended, print the result and exit")
    parser.add_argument("--screenshot", type=Path, metavar="PNG", help="save a picture of the window at the end")
    add_live(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.events and not arguments.replay:
        raise UserError("--events says what a replayed file's markers mean. Add --replay, or leave it out.")
    if arguments.rename and not arguments.replay:
        raise UserError("--rename names a replayed file's channels. Add --replay, or choose electrodes with --montage.")
    protocol = protocol_of(arguments, default="oddball")
    if arguments.replay:
        check_replay(f"{REPLAY_PREFIX}{arguments.replay}")
    virtual = ensure_screen()
    quick = arguments.quick or virtual
    study = arguments.study or Path(tempfile.mkdtemp(prefix="erpstudio-demo-"), "study")
    screenshot = arguments.screenshot or (_free_name(study) if virtual else None)
    experiment = protocol if arguments.protocol else protocol.paradigm
    simulation = simulation_of(arguments)
    setup = demo_setup(experiment, study, quick, arguments.replay, arguments.events, simulation, arguments.rename)
    chosen = {"decoding": decoding_of(arguments), "decisions": decisions_of(arguments), "seed": arguments.seed}
    setup = setup.model_copy(update={"protocol": setup.protocol and rereferenced(setup.protocol, arguments)})

    recover_interrupted(study)
    if quick and not virtual and setup.protocol and setup.protocol.flickers:  # nobody is there to confirm the warning
        warn(["This demo flickers, which can cause seizures in people with photosensitive epilepsy. Ctrl-C stops it."])

    from ui.desktop.application import run_live

    finished = run_live(setup.model_copy(update=chosen), screenshot, exit_when_done=quick, listener=narrate)
    conclude(finished)
    if screenshot and screenshot.exists():
        print(f"Screenshot: {screenshot}")


def _free_name(study: Path) -> Path:
    """Name a screenshot inside the study, where BIDS allows any file."""
    folder = study / DERIVED
    return folder / f"demo-{len(list(folder.glob('demo-*.png'))) + 1}.png"
