"""erpstudio present"""

import argparse
import secrets
import sys
from pathlib import Path

from erpstudio.errors import UserError
from erpstudio.live.presenter.process import PresenterProcess
from erpstudio.protocol.demo_forms import quick_form
from erpstudio.protocol.loading import protocol_text
from erpstudio.protocol.schedule import make_schedule
from ui.cli.arguments.request import add_protocol, protocol_of
from ui.cli.arguments.screen import add_screen, options_of
from ui.cli.console import POLL_SECONDS, ConsoleProgress, warn


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Nothing is recorded: another program takes the markers from LSL. Escape stops, and P pauses."
    add_protocol(parser)
    parser.add_argument("--stream", default="erpstudio-markers", metavar="NAME", help="(default: %(default)s)")
    parser.add_argument("--wait", action="store_true", help="begin only when a program has subscribed to the markers")
    parser.add_argument("--network", action="store_true", help="let other computers find the marker stream")
    parser.add_argument("--seed", type=int, help="of the schedule (default: a new one)")
    parser.add_argument("--first-trial", type=int, default=0, metavar="N", help="resume here, with the same --seed")
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new folder for the protocol, schedule and frame log")
    parser.add_argument("--quick", action="store_true", help="show a short form")
    parser.add_argument("--mains", type=int, choices=[50, 60], help="for the warning about flicker's harmonics")
    parser.add_argument(
        "--unattended", action="store_true", help="the participant is simulated and nobody watches: wait for no key"
    )
    add_screen(parser)


def _save(folder: Path, files: dict[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise UserError(f"{folder} is not empty, so it is left alone. Give --out a new folder.")
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise UserError(f"Cannot write to {folder}: {error.strerror}. Give --out another folder.") from error


def run(arguments: argparse.Namespace) -> None:
    protocol = quick_form(protocol_of(arguments)) if arguments.quick else protocol_of(arguments)
    if arguments.first_trial and arguments.seed is None:
        raise UserError("--first-trial needs the --seed of the session that it resumes.")
    if not arguments.stream.strip():
        raise UserError("--stream needs a name.")
    schedule = make_schedule(protocol, secrets.randbelow(2**31) if arguments.seed is None else arguments.seed)
    if not 0 <= arguments.first_trial < schedule.n_trials:
        raise UserError(f"--first-trial must be from 0 to {schedule.n_trials - 1}.")
    options = options_of(arguments, line_freq=arguments.mains)
    presenter = PresenterProcess(protocol, schedule, options, arguments.stream, arguments.first_trial)
    try:
        presenter.start()
        if arguments.out:
            _save(
                arguments.out, {"protocol.toml": protocol_text(protocol), "schedule.json": schedule.model_dump_json()}
            )
        warn(presenter.take_warnings())
        minutes = schedule.seconds_from(arguments.first_trial) / 60
        print(f"Markers: lsl:{arguments.stream}. Seed {schedule.seed}; about {minutes:.1f} minutes.", flush=True)
        _follow(presenter, schedule.n_trials, arguments)
    finally:
        presenter.stop()
        presenter.join()
    status = presenter.status
    resume = f"To go on, add --seed {schedule.seed} --first-trial {status.trials_done}."
    if status.state == "dead":
        raise UserError(f"{status.error} {resume}")
    timing = f"at {status.refresh_rate:.2f} Hz" if status.timing_verified else "with timing unverified"
    print(f"Presented {status.trials_done} of {schedule.n_trials} trials {timing}.")
    print(f"Dropped frames: {status.dropped_frames}.")
    if status.hit_rate is not None:
        print(f"Hit rate {status.hit_rate:.0%}; {status.false_alarms} false alarms.")
    if status.error:
        print(status.error, resume if status.trials_done < schedule.n_trials else "")


def _follow(presenter: PresenterProcess, n_trials: int, arguments: argparse.Namespace) -> None:
    """Begin, and report until the end."""
    if arguments.wait:
        print("Waiting for a program to subscribe to the markers.", file=sys.stderr, flush=True)
        while not presenter.wait_for(lambda status: status.listened_to or status.state != "ready", POLL_SECONDS):
            pass
    presenter.begin(arguments.out and arguments.out / "frames.tsv")
    while not presenter.wait_for(lambda status: status.state != "ready", POLL_SECONDS):
        pass
    if not (presenter.status.listened_to or presenter.status.error):
        warn(["No program has subscribed to the markers yet. Those sent before one does are lost; --wait waits."])
    progress = ConsoleProgress()
    while not presenter.wait_for(lambda status: status.state in ("done", "dead"), POLL_SECONDS):
        progress("Trials", presenter.status.trials_done, n_trials)
        warn(presenter.take_warnings())
    progress("Trials", n_trials, n_trials)
    warn(presenter.take_warnings())
    presenter.join(2.0)  # the participant reads the last screen
