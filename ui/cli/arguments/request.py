"""Arguments that say what to learn from: the files, the protocol and the method."""

import argparse
from typing import TYPE_CHECKING

from erpstudio.errors import UserError
from erpstudio.paradigms import PARADIGMS
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.loading import load_preset, load_protocol
from erpstudio.protocol.preprocessing import as_reference
from ui.cli.arguments.files import add_inputs, add_reading, reading_of
from ui.cli.arguments.values import method_option, pairs

if TYPE_CHECKING:
    from erpstudio.analysis.dataset.loading import Request


def add_events(parser: argparse.ArgumentParser) -> None:
    """Add --events."""
    parser.add_argument("--events", type=pairs, default={}, metavar="1=nontarget,2=target", help="what markers mean")


def add_protocol(parser: argparse.ArgumentParser) -> None:
    """Add --paradigm and --protocol."""
    parser.add_argument("--paradigm", choices=PARADIGMS)
    parser.add_argument("--protocol", metavar="FILE", help="a lab's own protocol, or a preset's name")
    parser.add_argument(
        "--rereference",
        type=as_reference,
        metavar="TP9,TP10",
        help="in place of the protocol's reference: electrodes, average or recorded",
    )


def protocol_of(arguments: argparse.Namespace, default: str | None = None) -> Protocol:
    """Return the protocol that --protocol or --paradigm names, with any --rereference."""
    return rereferenced(_named_protocol(arguments, default), arguments)


def rereferenced(protocol: Protocol, arguments: argparse.Namespace) -> Protocol:
    """Apply --rereference."""
    if not arguments.rereference:
        return protocol
    return protocol.changed(processing=protocol.processing.changed(reference=arguments.rereference))


def _named_protocol(arguments: argparse.Namespace, default: str | None) -> Protocol:
    if arguments.protocol:
        protocol = load_protocol(arguments.protocol)
        if arguments.paradigm not in (None, protocol.paradigm):
            raise UserError(
                f"That protocol's paradigm is {protocol.paradigm}. Leave out --paradigm {arguments.paradigm}."
            )
        return protocol
    if name := arguments.paradigm or default:
        return load_preset(name)
    raise UserError(f"Say what the experiment was, with --paradigm ({', '.join(PARADIGMS)}) or --protocol FILE.")


def add_method(parser: argparse._ActionsContainer) -> None:
    """Add --method and --option."""
    parser.add_argument("--method", metavar="M", help="the decoding method (default: the protocol's, usually auto)")
    parser.add_argument(
        "--option", type=method_option, action="append", default=[], metavar="NAME=VALUE", help="of the method"
    )


def add_electrodes(parser: argparse._ActionsContainer) -> None:
    """Add --electrodes."""
    parser.add_argument(
        "--electrodes", metavar="SET", help="decode from these: names with commas, a headset or a saved set"
    )


def electrodes_of(arguments: argparse.Namespace) -> tuple[str, ...] | None:
    """Return the electrodes that --electrodes names."""
    from erpstudio.storage.electrode_sets import resolve_electrodes

    return tuple(resolve_electrodes(arguments.electrodes)) if arguments.electrodes else None


def add_request(parser: argparse.ArgumentParser) -> None:
    """Add everything that says what to learn from."""
    add_inputs(parser)
    add_protocol(parser)
    add_method(parser)
    parser.add_argument("--window", nargs=2, type=float, metavar=("T0", "T1"), help="the seconds to decode")
    add_events(parser)
    add_electrodes(parser)
    rows = parser.add_mutually_exclusive_group()
    rows.add_argument("--averages", action="store_true", help="classify participants' averages, not single trials")
    rows.add_argument("--trials", action="store_true", help="classify single trials where possible (the default)")
    add_reading(parser)


def request_of(arguments: argparse.Namespace, implied: "Request | None" = None) -> "Request":
    """Gather what `add_request` added. `implied` gives the protocol in place of the arguments."""
    from erpstudio.analysis.dataset.loading import Request

    return Request(
        inputs=arguments.inputs,
        protocol=rereferenced(implied.protocol, arguments) if implied else protocol_of(arguments),
        own_protocol=implied.own_protocol if implied else bool(arguments.protocol),
        method=arguments.method,
        options=dict(arguments.option),
        window=tuple(arguments.window) if arguments.window else None,
        events=arguments.events,
        electrodes=electrodes_of(arguments),
        averages=arguments.averages,
        reading=reading_of(arguments),
    )
