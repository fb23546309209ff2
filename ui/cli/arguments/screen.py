"""Arguments that describe the participant's screen and the equipment around it."""

import argparse
import re
from typing import get_args

from pydantic import ValidationError

from erpstudio.errors import UserError
from erpstudio.protocol.presenter.options import Corner, PresenterOptions
from erpstudio.protocol.validation import explain
from ui.cli.arguments.values import pairs

_CORNERS = get_args(Corner)


def _window_size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{2,3})[x×]([1-9]\d{2,3})", text.lower())):
        raise argparse.ArgumentTypeError(f"write WIDTHxHEIGHT in pixels, as in 800x600, and not {text!r}")
    return int(match[1]), int(match[2])


def add_screen(parser: argparse.ArgumentParser) -> None:
    """Add the screen, the photodiode's patch and the trigger ports."""
    group = parser.add_argument_group("the participant's screen")
    group.add_argument("--screen", type=int, metavar="N", help="counted from 0")
    group.add_argument(
        "--windowed", type=_window_size, nargs="?", const=(800, 600), metavar="800x600", help="instead of full screen"
    )
    group.add_argument("--screen-width-cm", type=float, metavar="CM", help="of the whole picture (default: 53)")
    group.add_argument("--distance-cm", type=float, metavar="CM", help="from the eyes (default: 70)")
    group.add_argument("--gamma", type=float, help="flicker is corrected for it (default: 2.2)")
    group.add_argument("--photodiode", choices=_CORNERS, help="a patch in this corner turns white at each onset")
    group.add_argument("--serial-port", metavar="PORT", help="send trigger codes here")
    group.add_argument("--serial-baud", type=int, metavar="N", help="(default: 115200)")
    group.add_argument("--parallel-port", metavar="PORT", help="send trigger codes to 0x378, say, or /dev/parport0")
    group.add_argument("--trigger-ms", type=float, metavar="MS", help="how long a code stays on a port (default: 20)")
    group.add_argument("--sound-lag", type=float, metavar="SECONDS", help="as 'erpstudio timing --sound' measured it")
    group = parser.add_argument_group("the participant's responses (default: from any keyboard)")
    group.add_argument("--response-keyboard", metavar="NAME", help="only from this keyboard; not on Windows")
    group.add_argument("--response-port", metavar="PORT", help="only from the serial response box on this port")
    group.add_argument("--response-baud", type=int, metavar="N", help="(default: 115200)")
    group.add_argument(
        "--response-buttons", type=pairs, metavar="1=left,2=right", help="the keys that its buttons mean"
    )


def options_of(arguments: argparse.Namespace, **more: object) -> PresenterOptions:
    """Gather the arguments that are named as the options are."""
    given = {
        name: value for name in PresenterOptions.model_fields if (value := getattr(arguments, name, None)) is not None
    }
    if arguments.windowed:
        given |= {"fullscreen": False, "window_size": arguments.windowed}
    try:
        return PresenterOptions.model_validate(given | more)
    except ValidationError as error:
        raise UserError(f"--{explain(error, PresenterOptions).replace('_', '-')}.") from error
