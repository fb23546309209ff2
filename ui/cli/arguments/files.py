"""Arguments that name files, and tell what they do not say."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ui.cli.arguments.values import pairs

if TYPE_CHECKING:
    from erpstudio.storage.readers.options import ReadOptions


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"write a number, such as 256 or 1e-6, and not {text!r}") from None


def add_inputs(parser: argparse.ArgumentParser) -> None:
    """Add the files to read."""
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="a file, a folder or a BIDS study")


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options for reading files."""
    group = parser.add_argument_group("what a file does not say, or gets wrong")
    group.add_argument(
        "--rename", type=pairs, default={}, metavar="Ch1=Fz,Ch2=Cz", help="give channels their electrodes"
    )
    group.add_argument("--types", type=pairs, default={}, metavar="EXG1=eog", help="eeg, eog, ecg, emg, stim or misc")
    group.add_argument("--bads", default="", metavar="NAMES", help="channels to leave out, with commas")
    group.add_argument("--cap", metavar="NAME", help="names BioSemi's sockets A1 and on, as biosemi64 does")
    group.add_argument("--unit", choices=["V", "mV", "uV", "nV"], help="of the file's numbers")
    group.add_argument("--scale", type=_number, default=1.0, metavar="FACTOR", help="multiply the EEG by this")
    group.add_argument("--rate", type=_number, metavar="HZ", help="samples a second")
    group.add_argument("--encoding", help="of text files, such as cp1250")
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark of text files")
    group.add_argument("--stream", metavar="NAME", help="the name or number of an XDF file's EEG stream")
    group.add_argument("--events-file", type=Path, metavar="FILE", help="markers to use in place of one file's own")


def reading_of(arguments: argparse.Namespace) -> "ReadOptions":
    """Gather what `add_reading` added."""
    from erpstudio.storage.readers.options import USER_SETTINGS, read_options

    settings = {name: getattr(arguments, name) for name in USER_SETTINGS}
    return read_options(settings, getattr(arguments, "inputs", []))
