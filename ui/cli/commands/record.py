"""erpstudio record"""

import argparse
import signal
from pathlib import Path

from erpstudio.acquisition.source import SourceSettings
from erpstudio.errors import UserError, split_names
from erpstudio.live.config import SessionConfig
from erpstudio.live.demo import protocol_for_replay
from erpstudio.live.recording.replay import replayed_recordings
from erpstudio.live.session import Session
from erpstudio.processing.channels.biosemi import BIOSEMI_CAPS
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.event_mapping import with_classes
from erpstudio.storage.bids.participant import Participant
from ui.cli.arguments.live import add_live, check_replay, decisions_of, decoding_of, simulation_of
from ui.cli.arguments.request import protocol_of
from ui.cli.arguments.values import pairs
from ui.cli.console import POLL_SECONDS
from ui.cli.outcome import conclude, narrate
from ui.cli.recovery import recover_interrupted


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Ctrl-C stops cleanly. With --paradigm or --protocol, trials are averaged and decoded as well."
    parser.add_argument("--source", required=True, help="lsl:NAME, brainflow:BOARD, replay:FILE or simulated")
    parser.add_argument("--markers", action="append", default=[], help="lsl:NAME or channel:NAME; may be repeated")
    parser.add_argument("--study", required=True, type=Path, metavar="DIR")
    parser.add_argument("--subject", required=True, metavar="S", help="a code, never a name")
    parser.add_argument("--task", required=True, metavar="T")
    parser.add_argument("--session", metavar="NAME", help="the participant's visit, such as 02")
    parser.add_argument("--seconds", type=float, metavar="N", help="stop after this much EEG")
    group = parser.add_argument_group("amplifier")
    group.add_argument("--network", action="store_true", help="search the lab's network, not only this machine")
    group.add_argument(
        "--board", type=pairs, default={}, metavar="serial_port=COM3", help="its parameters and settings"
    )
    group.add_argument("--cap", choices=list(BIOSEMI_CAPS), help="names BioSemi's sockets A1 and on")
    group.add_argument("--rename", type=pairs, default={}, metavar="1=Fz,2=Cz", help="give channels their electrodes")
    group.add_argument("--types", type=pairs, default={}, metavar="EXG1=eog", help="eeg, eog, ecg, emg, stim or misc")
    group.add_argument(
        "--bads", default="", metavar="T7,T8", help="record these, but keep them from averages and models"
    )
    group.add_argument("--unit", choices=["V", "mV", "uV", "nV"], help="of the stream's numbers, if it is misjudged")
    group.add_argument("--reference", default="", help="the reference electrode, for the record")
    group.add_argument("--mains", type=int, choices=[50, 60], help="the mains frequency")
    group.add_argument("--lag", type=float, default=0.0, metavar="SECONDS", help="from a marker to its stimulus")
    group.add_argument("--speed", type=float, default=1.0, help="of a replay (default: real time)")
    add_live(parser)


def _protocol(arguments: argparse.Namespace) -> Protocol | None:
    if not (arguments.paradigm or arguments.protocol):
        chosen = ("events", "model", "method", "option", "electrodes")
        warm_start = arguments.mode in ("earlier", "own")
        if any(getattr(arguments, name) for name in chosen) or warm_start or arguments.tcp is not None:
            raise UserError("Decoding needs to know the experiment. Add --paradigm or --protocol.")
        return None
    protocol = protocol_of(arguments)
    if recordings := replayed_recordings(arguments.source, arguments.unit):
        return protocol_for_replay(protocol, recordings, arguments.events, bool(arguments.protocol))
    events = {**protocol.events, **arguments.events}
    named = {markers.split_phase(name, protocol.processing.phases)[1] for name in arguments.events.values()}
    named -= {markers.FREE}
    if len(named) < 2 and not protocol.traits.selects and not named <= set(protocol.classes):
        raise UserError("Decoding needs two or more classes. Map more markers with --events.")
    return with_classes(protocol, sorted(named) if len(named) > 1 else list(protocol.classes), events)


def run(arguments: argparse.Namespace) -> None:
    check_replay(arguments.source, arguments.unit)
    source = SourceSettings(
        source=arguments.source,
        markers=tuple(arguments.markers),
        network=arguments.network,
        board_options=arguments.board,
        cap=arguments.cap,
        rename=arguments.rename,
        ch_types=arguments.types,
        bads=split_names(arguments.bads),
        unit=arguments.unit,
        reference=arguments.reference,
        line_freq=arguments.mains,
        marker_lag=arguments.lag,
        speed=arguments.speed,
        simulation=simulation_of(arguments),
    )
    session = Session(
        SessionConfig(
            study=arguments.study,
            participant=Participant(code=arguments.subject),
            task=arguments.task,
            session=arguments.session,
            source=source,
            protocol=_protocol(arguments),
            decoding=decoding_of(arguments),
            decisions=decisions_of(arguments),
            seconds=arguments.seconds,
        )
    )
    session.subscribe(narrate)
    stops = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    handlers = {number: signal.signal(number, lambda *_: session.stop()) for number in stops}
    try:
        session.start()
        recover_interrupted(arguments.study)
        while not (finished := session.wait(POLL_SECONDS)):
            pass
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    conclude(finished)
