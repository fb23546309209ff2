"""Checking that this computer can run an experiment, and saying how to mend it where it cannot."""

import getpass
import os
import platform
import re
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from erpstudio import __version__
from erpstudio.errors import UserError, listing
from erpstudio.live.presenter.process import probe_equipment
from erpstudio.progress import Progress, silent
from erpstudio.protocol.lsl import load_lsl
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.storage.bids.study import Study

# These are judgements.
_MIN_FREE_BYTES = 2e9
_MAX_WRITE_SECONDS = 1  # for 2 MB to reach the disk

_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "software", "gdi generic")
_PACKAGES = ("psychopy", "pylsl", "brainflow", "mne", "numpy", "scipy", "scikit-learn", "PySide6-Essentials")


@dataclass(frozen=True)
class Check:
    """One finding, with its cure if something is wrong."""

    name: str
    ok: bool
    finding: str
    cure: str = ""


def run_checks(folder: Path, progress: Progress = silent) -> list[Check]:
    """Check the screen, sound, LSL, BrainFlow, serial ports, and the disk that holds `folder`."""
    steps: dict[str, Callable[[], list[Check]]] = {
        "Display": _check_presenter,
        "LSL": _check_lsl,
        "BrainFlow": _check_brainflow,
        "Serial ports": _check_serial,
        "Disk": lambda: _check_disk(folder),
    }
    checks = []
    for done, (name, step) in enumerate(steps.items()):
        progress(f"Checking {name}", done, len(steps))
        try:
            checks += step()
        except (ImportError, OSError, RuntimeError) as error:
            checks.append(Check(name, False, f"Its library fails: {error}", "Install ERP Studio again."))
    progress("Checked", len(steps), len(steps))
    return checks


def report_text(checks: Sequence[Check]) -> str:
    """Return the findings and versions for a bug report. It names no study, participant, user or home folder."""
    versions = []
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    lines = [
        f"ERP Studio {__version__}, Python {platform.python_version()}, {platform.platform()}",
        ", ".join(versions),
        "",
    ]
    for check in checks:
        lines.append(f"{'ok' if check.ok else 'PROBLEM':8}{check.name}: {check.finding}")
        if not check.ok:
            lines.append(f"{'':8}{check.cure}")
    text = "\n".join(lines) + "\n"
    with suppress(KeyError, OSError, RuntimeError):  # a machine that knows no user or home has none to hide
        if len(home := str(Path.home())) > 1:
            text = text.replace(home, "~")
        text = re.sub(rf"(?<=[/\\]){re.escape(getpass.getuser())}(?=[/\\])", "USER", text)
    return text


def _check_presenter() -> list[Check]:
    try:
        found = probe_equipment(PresenterOptions(fullscreen=False, unattended=True))
    except UserError as error:
        cure = "Log in to a desktop with an OpenGL 2.1 driver. On Linux it must offer X11 or XWayland."
        unchecked = [
            Check(name, False, "Not checked.", "Mend the display first.")
            for name in ("OpenGL", "Refresh rate", "Sound")
        ]
        return [Check("Display", False, str(error), cure), *unchecked]
    in_software = any(word in found.renderer.casefold() for word in _SOFTWARE_RENDERERS)
    sounds = {"ptb": "Onsets are scheduled by Psychtoolbox.", "sounddevice": "It plays, but onsets are imprecise."}
    return [
        Check("Display", True, "A PsychoPy window opens."),
        Check(
            "OpenGL",
            not in_software,
            f"{found.renderer}, drawn in software." if in_software else f"{found.renderer}.",
            "Install the graphics card's driver, and use neither a remote desktop nor a virtual machine.",
        ),
        Check(
            "Refresh rate",
            found.vsync,
            f"{found.refresh_rate:.2f} Hz, locked to the screen."
            if found.vsync
            else "No vsync, so timing is unverified.",
            "Turn vertical sync on and variable refresh off in the graphics driver, "
            "then measure the timing with a light sensor.",
        ),
        Check(
            "Sound",
            found.sound == "ptb",
            sounds.get(found.sound or "", "No sound device."),
            "Connect a sound device and close programs that hold it. On Linux, start a JACK server.",
        ),
    ]


def _check_lsl() -> list[Check]:
    lsl, name = load_lsl(), f"erpstudio-doctor-{uuid.uuid4().hex}"
    outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "Test", 1, 0, "string", name))
    heard = None
    if streams := lsl.resolve_byprop("source_id", name, timeout=5):
        inlet = lsl.StreamInlet(streams[0])
        inlet.open_stream(5)
        outlet.push_sample(["test"])
        heard, _ = inlet.pull_sample(5)
        inlet.close_stream()
    finding = "A test marker made the round trip." if heard else "A stream on this machine could not be read."
    return [Check("LSL", bool(heard), finding, "Let the firewall pass UDP 16571 and TCP and UDP 16572 to 16604.")]


def _check_brainflow() -> list[Check]:
    from erpstudio.acquisition.registry import open_source
    from erpstudio.acquisition.source import SourceSettings

    cure = "Install ERP Studio again; on Windows, install the Visual C++ runtime too."
    try:
        source = open_source(SourceSettings(source="brainflow:synthetic"))
    except UserError as error:
        return [Check("BrainFlow", False, str(error), cure)]
    with closing(source):
        deadline, block = time.monotonic() + 10, None
        while not block and time.monotonic() < deadline:
            block = source.read(0.5)
    return [Check("BrainFlow", bool(block), f"The synthetic board {'streams' if block else 'sends nothing'}.", cure)]


def _check_serial() -> list[Check]:
    from serial.tools.list_ports import comports

    ports = [port.device for port in comports()]
    if barred := [port for port in ports if sys.platform != "win32" and not os.access(port, os.R_OK | os.W_OK)]:
        cure = "Run 'sudo usermod -aG dialout $USER', then log out and in."
        return [Check("Serial ports", False, f"No permission for {listing(barred)}.", cure)]
    return [Check("Serial ports", True, f"Usable: {listing(ports)}." if ports else "None is connected.")]


def _check_disk(folder: Path) -> list[Check]:
    folder = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            began = time.perf_counter()
            file.write(os.urandom(2 << 20))
            file.flush()
            os.fsync(file.fileno())
            seconds = time.perf_counter() - began
    except OSError as error:
        return [Check("Disk", False, f"The folder cannot be written: {error.strerror}.", "Record into another folder.")]
    free = Study(folder).disk_free()
    finding = f"{free / 1e9:.1f} GB free; 2 MB reached the disk in {seconds * 1000:.0f} ms."
    return [
        Check(
            "Disk",
            free > _MIN_FREE_BYTES and seconds < _MAX_WRITE_SECONDS,
            finding,
            "Record onto a local disk with 2 GB or more free.",
        )
    ]
