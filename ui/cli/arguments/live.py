"""Arguments that `demo` and `record` share: the live decoder, its decisions and the simulated participant."""

import argparse
from pathlib import Path
from typing import Any

from erpstudio.acquisition.source import Simulation
from erpstudio.errors import UserError
from erpstudio.live.config import DecisionConfig, DecodingConfig
from erpstudio.live.recording.replay import open_replay
from erpstudio.processing.channels.headsets import CAPS
from erpstudio.processing.channels.overrides import Unit
from erpstudio.storage.readers.options import USER_SETTINGS
from ui.cli.arguments.request import add_electrodes, add_events, add_method, add_protocol, electrodes_of


def add_live(parser: argparse.ArgumentParser) -> None:
    """Add the experiment, the decoder, its outputs and the simulation."""
    add_protocol(parser)
    add_events(parser)
    group = parser.add_argument_group("decoder")
    add_method(group)
    add_electrodes(group)
    start = group.add_mutually_exclusive_group()
    start.add_argument("--model", type=Path, help="predict with a saved model, and do not train")
    mode: dict[str, Any] = {"action": "store_const", "dest": "mode", "default": "learn"}
    start.add_argument("--from-earlier", **mode, const="earlier", help="start from the study's other participants")
    start.add_argument("--from-own", **mode, const="own", help="start from this participant's earlier runs")
    start.add_argument("--no-decoding", **mode, const="off", help="record and average only")
    group.add_argument("--confidence", type=float, default=0.95, help="at which to decide (default: 0.95)")
    group.add_argument("--tcp", type=int, metavar="PORT", help="serve decisions as JSON lines on this machine")
    group = parser.add_argument_group("simulated participant")
    group.add_argument("--effect", type=float, default=1.0, help="how much the classes differ; 0 for not at all")
    group.add_argument("--montage", metavar="SET", help="19, 32, 64 or 128, a headset, or names with commas")
    group.add_argument("--rate", type=float, default=256.0, metavar="HZ", help="samples a second (default: 256)")
    parser.add_argument("--seed", type=int, help="of the schedule and the simulated participant")


def check_replay(source: str, unit: Unit | None = None) -> None:
    """Open any replayed files. If one needs a setting for reading that a replay lacks, say which command has it."""
    try:
        open_replay(source, unit)
    except UserError as error:
        if any(f"`{name}`" in str(error) for name in USER_SETTINGS if name != "unit"):
            advice = "A replay cannot take that, so give it to 'erpstudio import', and replay the imported run."
            raise UserError(f"{error} {advice}") from error
        raise


def decoding_of(arguments: argparse.Namespace) -> DecodingConfig:
    """Gather the decoder's arguments."""
    if arguments.model and (arguments.method or arguments.option or arguments.electrodes):
        raise UserError(
            "A saved model has its own method and electrodes. Leave out --method, --option and --electrodes."
        )
    return DecodingConfig(
        mode="model" if arguments.model else arguments.mode,
        method=arguments.method,
        options=dict(arguments.option),
        model=arguments.model,
        electrodes=electrodes_of(arguments),
    )


def decisions_of(arguments: argparse.Namespace) -> DecisionConfig:
    """Gather the arguments for decisions."""
    return DecisionConfig(confidence=arguments.confidence, tcp_port=arguments.tcp)


def simulation_of(arguments: argparse.Namespace) -> Simulation:
    """Gather the simulated participant's arguments."""
    from erpstudio.storage.electrode_sets import resolve_electrodes

    caps = {str(len(names)): names for names in CAPS.values()}
    ch_names = (
        (caps.get(arguments.montage) or tuple(resolve_electrodes(arguments.montage))) if arguments.montage else None
    )
    return Simulation(ch_names=ch_names, sfreq=arguments.rate, effect=arguments.effect, seed=arguments.seed or 0)
