"""erpstudio timing"""

import argparse
import dataclasses
import json

from erpstudio.errors import UserError
from ui.cli.arguments.screen import add_screen, options_of
from ui.cli.arguments.values import pairs
from ui.cli.console import ConsoleProgress, warn, with_flags


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The centre of the screen flashes about twice a second. Hold the sensor there, or on the --photodiode patch. "
        "Without --source, this lists the stored lags."
    )
    parser.add_argument("--source", help="the amplifier with the sensor: lsl:NAME, brainflow:BOARD or simulated")
    parser.add_argument("--channel", metavar="NAME", help="the sensor's (default: one named photo or light)")
    parser.add_argument("--board", type=pairs, default={}, metavar="serial_port=COM3", help="BrainFlow's parameters")
    parser.add_argument("--network", action="store_true", help="search the lab's network, not only this machine")
    parser.add_argument("--flashes", type=int, default=100, metavar="N", help="(default: 100)")
    parser.add_argument(
        "--sound", action="store_true", help="time clicks, looped back from the sound card to --channel"
    )
    parser.add_argument("--no-store", action="store_true", help="only report the lag")
    parser.add_argument("--simulated-lag", type=float, default=0.03, metavar="SECONDS", help="of a simulated sensor")
    parser.add_argument("--json", action="store_true")
    add_screen(parser)


def _figures(lag: float, jitter: float) -> str:
    return f"lag {1000 * lag:.1f} ms, jitter {1000 * jitter:.1f} ms (SD)"


def _list(as_json: bool) -> None:
    from erpstudio.diagnostics.stored_lags import stored_lags

    lags = stored_lags()
    if as_json:
        print(json.dumps([entry.model_dump() for entry in lags]))
        return
    if not lags:
        print("No lag has been stored. Measure one with: erpstudio timing --source lsl:NAME --channel NAME")
    for entry in lags:
        screen = f"Screen {entry.screen}{'' if entry.fullscreen else ', windowed'}, {entry.refresh_rate:.2f} Hz"
        print(
            f"{'Sound' if entry.sound else screen}, {entry.source}: {_figures(entry.lag, entry.jitter)} ({entry.date})"
        )


def run(arguments: argparse.Namespace) -> None:
    if not arguments.source:
        return _list(arguments.json)
    from erpstudio.acquisition.source import Simulation, SourceSettings
    from erpstudio.diagnostics.latency import measure_lag

    if not 0 <= arguments.simulated_lag <= 0.2:
        raise UserError("--simulated-lag must be from 0 to 0.2 seconds.")
    settings = SourceSettings(
        source=arguments.source,
        network=arguments.network,
        board_options=arguments.board,
        simulation=Simulation(ch_names=("Cz",), sfreq=1000.0, photodiode_lag=arguments.simulated_lag),
    )
    options = options_of(arguments, unattended=True)
    timing = measure_lag(
        settings,
        options,
        arguments.channel,
        arguments.flashes,
        not arguments.no_store,
        ConsoleProgress(),
        arguments.sound,
    )
    if arguments.json:
        return print(json.dumps(with_flags(dataclasses.asdict(timing))))
    warn(timing.warnings)
    print(
        f"{'SIMULATED sensor. ' if timing.simulated else ''}Measured {_figures(timing.lag, timing.jitter)}, "
        f"from {1000 * timing.shortest:.1f} to {1000 * timing.longest:.1f} ms."
    )
    what = "clicks" if arguments.sound else "flashes"
    print(f"The sensor showed {timing.n_seen} of {timing.n_flashes} {what}; a sample is {1000 / timing.sfreq:.1f} ms.")
    if timing.stored and arguments.sound:
        print(f"Stored for sounds with this amplifier. With 'erpstudio present', add --sound-lag {timing.lag:.4f}.")
    elif timing.stored:
        print(f"Stored for this screen and amplifier. With 'erpstudio record', add --lag {timing.lag:.4f}.")
