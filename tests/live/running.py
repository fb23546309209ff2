"""What the tests of sessions share: simulated files, a stoppable amplifier, and a log of events to wait on."""

import threading
import time
import uuid

import numpy as np

from erpstudio.acquisition.simulated.participant import simulate_recording
from erpstudio.acquisition.source import Simulation
from erpstudio.live.config import DecodingConfig
from erpstudio.live.demo import demo_setup
from erpstudio.live.events import Notice
from erpstudio.live.session import Session
from erpstudio.protocol.lsl import load_lsl
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.recorder import Recorder

CAP = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
ODDBALL = ("nontarget",) * 3 + ("target",)


def simulated_run(
    study, n_blocks=30, block=ODDBALL, code="01", task="oddball", effect=1.5, seed=0, spacing=1.0, schedule_seed=None
):
    """Record a simulated participant into a study, and return the header's path."""
    rng = np.random.default_rng(seed)
    labels = [str(label) for _ in range(n_blocks) for label in rng.permutation(block)]
    marks = [(2 + spacing * index, label, {}) for index, label in enumerate(labels)]
    simulation = Simulation(ch_names=CAP, sfreq=128, effect=effect, seed=seed)
    recording = simulate_recording(simulation, marks, spacing * len(labels) + 5)
    recorder = Recorder(study, Participant(code=code), task, recording.info, seed=schedule_seed)
    for piece in recording.blocks(4096):
        recorder.write(piece)
    recorder.close()
    return recorder.run.vhdr


def wait_until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


class Watched(Session):
    """A session that starts on entry, keeps its events, and is stopped on exit."""

    def __init__(self, setup):
        super().__init__(setup)
        self.events = []
        self.subscribe(self.events.append)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        assert self.wait(120)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def until(self, kind, condition=lambda event: True):
        """Wait for a new event."""
        start = len(self.events)

        def found():
            over = self.wait(0)
            match = next((one for one in self.events[start:] if isinstance(one, kind) and condition(one)), None)
            assert match or not over, over
            return match

        return wait_until(found)


class Amplifier:
    """Sends noise over LSL, with each sample's number in the last channel. While `silent`, samples are lost."""

    def __init__(self, names=CAP, sfreq=128.0):
        self.lsl, self.name, self.sfreq = load_lsl(), f"amplifier-{uuid.uuid4().hex}", sfreq
        info = self.lsl.StreamInfo(self.name, "EEG", len(names) + 1, sfreq, "float32", self.name)
        info.set_channel_labels([*names, "counter"])
        info.set_channel_types(["EEG"] * len(names) + ["Misc"])
        info.set_channel_units("microvolts")
        self._outlet = self.lsl.StreamOutlet(info)
        self._noise = np.random.default_rng(0).normal(0, 10, (4099, len(names) + 1)).astype(np.float32)
        marks = f"{self.name}-markers"
        self.markers = self.lsl.StreamOutlet(self.lsl.StreamInfo(marks, "Markers", 1, 0, "string", marks))
        self.start, self.n_sent, self.silent = self.lsl.local_clock(), 0, False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._send)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        del self._outlet, self.markers

    def mark(self, label):
        """Mark the latest sample, and return its number."""
        number = self.n_sent - 1
        self.markers.push_sample([label], self.start + number / self.sfreq)
        return number

    def _send(self):
        while not self._closing.wait(0.02):
            numbers = np.arange(self.n_sent, int((self.lsl.local_clock() - self.start) * self.sfreq))
            if len(numbers):
                chunk = self._noise[numbers % len(self._noise)]
                chunk[:, -1] = numbers
                if not self.silent:
                    self._outlet.push_chunk(chunk, self.start + numbers[-1] / self.sfreq)
                self.n_sent = int(numbers[-1]) + 1


def replay(file, study, paradigm="oddball", events=None, speed=60.0, **decoding):
    setup = demo_setup(paradigm, study, replay=file, events=events)
    source = setup.source.model_copy(update={"speed": speed})
    with Watched(setup.model_copy(update={"source": source, "decoding": DecodingConfig(**decoding)})) as session:
        finished = session.wait(200)
    assert finished.error is None
    assert not [notice for notice in session.of(Notice) if notice.level == "alarm"]
    return session, finished
