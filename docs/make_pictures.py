"""Make the manual's pictures by working the real window: ``python docs/make_pictures.py [--out DIR]``.

It takes about five minutes, most of them a real run of the demo. All EEG in the pictures is simulated, and says so.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image, ImageOps
from PySide6.QtCore import QEventLoop, QTimer

from erpstudio.analysis.simulation import simulate_study
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.changes.edits import exclude, set_age, set_details
from erpstudio.storage.bids.changes.renaming import rename_participant, rename_session
from erpstudio.storage.bids.importing import import_files
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.readers.registry import read_file
from ui.cli.screen import ensure_screen
from ui.desktop.application import open_window
from ui.desktop.jobs import Job
from ui.desktop.main_window import MainWindow
from ui.desktop.study.view import StudyView
from ui.desktop.wizard.pages.experiment import TRIAL, ExperimentPage
from ui.desktop.wizard.steps import AMPLIFIER, EXPERIMENT, SIGNAL

MAX_BYTES = 300_000
PAGE, LIVE = (1366, 768), (1600, 900)
LIVE_TRIAL = 140
"""The live view is taken at this trial of the demo."""


def wait(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def wait_until(done: Callable[[], object], seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            raise TimeoutError("The window did not come to the state that is to be pictured")
        wait(0.1)


def take(window: MainWindow, path: Path) -> None:
    """Save the window once its jobs are over, with fewer colours if that is what it takes to stay small."""
    wait_until(lambda: not any(job.running for job in window.findChildren(Job)))
    wait(0.5)
    window.grab().save(str(path))
    picture = Image.open(path).convert("RGB")
    for bits in (8, 7, 6, 5, 4):
        ImageOps.posterize(picture, bits).save(path, optimize=True)
        if path.stat().st_size < MAX_BYTES:
            break
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


def picture_wizard(window: MainWindow, out: Path) -> None:
    window.settings.last_setup = {"kind": "simulated", "protocol": "n170"}
    wizard = window.new_recording()
    wizard.go_to(AMPLIFIER)
    wait_until(wizard.next.isEnabled)
    wizard.go_to(SIGNAL)
    wizard.page.fields.set("bads", {"T8"})
    wait(7)
    take(window, out / "signal-check.png")
    wizard.go_to(EXPERIMENT)
    take(window, out / "experiment.png")
    page = wizard.page
    assert isinstance(page, ExperimentPage)
    page.fields.set("choices.protocol", "n400")
    page.tabs.setCurrentIndex(TRIAL)
    take(window, out / "trial.png")


def picture_demo(window: MainWindow, out: Path) -> None:
    window.set_theme("dark")
    window.resize(*LIVE)
    window.start_demo("oddball")
    wait_until(lambda: window.recording)
    recording = window.recording
    assert recording is not None
    wait_until(lambda: recording.result or recording.view.model.status.trials_done >= LIVE_TRIAL)
    if recording.result:
        raise RuntimeError(f"The demo ended early: {recording.result.error}")
    take(window, out / "live.png")
    wait_until(lambda: recording.result)
    window.set_theme("light")
    window.resize(*PAGE)
    take(window, out / "summary.png")
    window.open_study(recording.session.setup.study)


def picture_study(window: MainWindow, out: Path) -> None:
    view = window.page
    assert isinstance(view, StudyView)
    view.tabs.setCurrentWidget(view.electrodes)
    view.electrodes.go.click()
    take(window, out / "electrodes.png")


def picture_sessions(window: MainWindow, out: Path) -> None:
    """Give the demo's participant a second session and some details, and add two others."""
    view = window.page
    assert isinstance(view, StudyView)
    study = view.selection.study
    (demo,) = study.runs()
    electrodes = read_file(demo.vhdr).info.eeg_names
    rename_participant(study, demo.subject, "01")
    rename_session(study, "01", "", "01")
    visits = (("01", "02"), ("02", "01"), ("02", "02"), ("03", "01"))
    with tempfile.TemporaryDirectory() as folder:
        files = simulate_study(folder, load_preset("oddball"), participants=4, ch_names=electrodes, sfreq=256)
        for file, (code, session) in zip(files, visits, strict=True):
            import_files(study, [file], Participant(code=code), session=session)
    for code, group, age in (("01", "control", "24"), ("02", "patient", "31"), ("03", "control", "27")):
        set_details(study, code, {"group": group, "age": age})
    set_age(study, "01", "02", "25")
    exclude(study, ["03"], "fell asleep")
    window.open_study(study.root)
    take(window, out / "study.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "images")
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    ensure_screen()
    with tempfile.TemporaryDirectory() as home:
        os.environ["ERPSTUDIO_HOME"] = home
        with open_window(None) as window:
            window.set_theme("light")
            window.resize(*PAGE)
            for step in (picture_wizard, picture_demo, picture_study, picture_sessions):
                step(window, out)
            window.close()


if __name__ == "__main__":
    main()
