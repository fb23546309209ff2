"""erpstudio inspect"""

import argparse
import json
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from erpstudio.errors import UserError, listing
from ui.cli.arguments.files import add_reading, reading_of
from ui.cli.console import name_flags, warn, with_flags

if TYPE_CHECKING:
    from erpstudio.storage.readers.describing import FileSummary

_MAX_LABELS = 40  # kinds of marker that are listed; a judgement


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file; or a folder or study, for each file in it")
    parser.add_argument("--json", action="store_true", help="print one JSON object, for one file")
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    from erpstudio.storage.readers.describing import describe
    from erpstudio.storage.readers.inputs import find_inputs

    options = reading_of(arguments)
    unread: list[str] = []
    paths = (
        [entry.path for entry in find_inputs([arguments.file], unread)] if arguments.file.is_dir() else [arguments.file]
    )
    warn(unread)
    if arguments.json:
        if len(paths) > 1:
            raise UserError(f"{arguments.file} holds {len(paths)} recordings. Name one, such as {paths[0]}.")
        about = describe(paths[0], options)
        print(json.dumps(with_flags(asdict(about))))
        return
    for path in paths:
        try:
            text = _summary(describe(path, options))
        except UserError as error:
            if len(paths) == 1:
                raise
            text = "\n".join([str(path), _line("Unreadable", name_flags(str(error)))])
        print(text, end="\n" if path == paths[-1] else "\n\n")


def _line(title: str, text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(
        printable, 100, initial_indent=f"  {title:<12}", subsequent_indent=" " * 14, break_on_hyphens=False
    )


def _summary(about: "FileSummary") -> str:
    length = f"{about.seconds:.1f} s, {about.n_samples} samples"
    if about.tmin is not None:
        length = (
            f"{about.tmin * 1e3:.0f} to {(about.tmin + about.seconds) * 1e3:.0f} ms, {about.n_samples} samples each"
        )
    kind = "" if about.kind == "real" else f", {about.kind.upper()}"
    lines = [
        about.file,
        _line("Format", f"{about.format}{kind}"),
        _line("Length", f"{length} at {about.sfreq:g} Hz"),
        _line(f"EEG ({len(about.eeg_channels)})", listing(about.eeg_channels, 256)),
    ]
    if about.bad_channels:
        lines.append(_line("Marked bad", listing(about.bad_channels, 256)))
    if about.other_channels:
        lines.append(_line("Not EEG", listing(f"{name} ({kind})" for name, kind in about.other_channels.items())))
    title = "Markers" if about.contents == "continuous" else about.contents.title()
    counts = [f"{count} × {label[:70]}{'…' if len(label) > 70 else ''}" for label, count in about.events.items()]
    if len(counts) > _MAX_LABELS:
        counts[_MAX_LABELS:] = [f"and {len(counts) - _MAX_LABELS} more kinds"]
    lines += [_line("" if number else title, count) for number, count in enumerate(counts or ["none"])]
    return "\n".join(lines + [_line("Warning", name_flags(warning)) for warning in about.warnings])
