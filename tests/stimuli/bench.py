"""A real presenter on a virtual screen, with an ear on its markers, a camera and a finger."""

import csv
import json
import subprocess
import threading
import time
import uuid
from dataclasses import dataclass

import numpy as np
from PIL import ImageGrab

from erpstudio.live.presenter.process import PresenterProcess
from erpstudio.protocol.lsl import load_lsl
from erpstudio.protocol.presenter.options import PresenterOptions

PATIENCE = 120
SCREEN = (1600, 900)
lsl = load_lsl()


def unique_name():
    return f"test-presenter-{uuid.uuid4().hex}"


def eventually(condition, every=0.01):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(every)
    return result


@dataclass(frozen=True)
class Marker:
    label: str
    details: dict
    time: float


class Ear:
    """Collects a stream's markers, and tells `react` of each as it arrives."""

    def __init__(self, name, react=lambda marker: None):
        (info,) = lsl.resolve_byprop("name", name, timeout=PATIENCE)
        self._inlet = lsl.StreamInlet(info)
        self._inlet.open_stream(PATIENCE)
        self.markers, self._react, self._closing = [], react, False
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def _listen(self):
        while True:
            sample, stamp = self._inlet.pull_sample(0.1)
            if sample:
                self.markers.append(Marker(sample[0], json.loads(sample[1]), stamp))
                self._react(self.markers[-1])
            elif self._closing:
                return

    def named(self, *labels):
        return [marker for marker in self.markers if marker.label in labels]

    def wait(self, label, count=1):
        return eventually(lambda: self.named(label)[count - 1 :])[0]

    def close(self):
        self._closing = True
        self._thread.join()
        self._inlet.close_stream()


class Bench:
    """Use as a context manager, which starts the presenter and begins the session."""

    def __init__(self, display, folder, protocol, schedule, react=None, first_trial=0, **options):
        self.display, self.log, self._name = display, folder / "frames.tsv", unique_name()
        self._react = react or (lambda bench, marker: None)
        self.options = PresenterOptions(**options)
        self.presenter = PresenterProcess(protocol, schedule, self.options, self._name, first_trial)

    def __enter__(self):
        self.presenter.start()
        self.ear = Ear(self._name, lambda marker: self._react(self, marker))
        self.xdotool("mousemove", *(str(side // 2) for side in SCREEN))
        self._waiting_screen = self.photograph()[0]
        self.presenter.begin(self.log)
        return self

    def __exit__(self, *_):
        self.presenter.stop()
        self.presenter.join()
        self.ear.close()

    def xdotool(self, *words):
        subprocess.run(["xdotool", *words], check=True, timeout=PATIENCE)

    def press(self, key):
        """Press a key, and return the times between which it went down."""
        before = lsl.local_clock()
        self.xdotool("key", key)
        return before, lsl.local_clock()

    def press_until(self, key, label, count=1):
        """Press a key as an impatient participant would."""

        def heard():
            if len(self.ear.named(label)) >= count:
                return True
            self.press(key)

        eventually(heard, every=0.15)

    def wait_for_message(self):
        """Wait until the first message has replaced the screen that shows before the session begins."""
        eventually(lambda: not np.array_equal(self.photograph()[0], self._waiting_screen))

    def photograph(self):
        """Return the screen's pixels, and the times between which they were read."""
        before = lsl.local_clock()
        image = ImageGrab.grab(xdisplay=self.display)
        return np.asarray(image), before, lsl.local_clock()

    def flips(self):
        with self.log.open(encoding="utf-8") as file:
            return [{**row, "time": float(row["time"])} for row in csv.DictReader(file, delimiter="\t")]

    def end_of(self, marker):
        """Return the time of the first flip after a marker that shows another scene."""
        later = [flip for flip in self.flips() if flip["time"] >= marker.time - 1e-5]
        return next(flip["time"] for flip in later if flip["scene"] != later[0]["scene"])
