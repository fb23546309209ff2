"""Real LSL outlets that behave like amplifiers, and reading a source until something has happened."""

import threading
import time
import uuid

import numpy as np

from erpstudio.protocol.lsl import load_lsl

lsl = load_lsl()


def unique(prefix="test"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def marker_outlet(name, kind="string", n_channels=1, sfreq=0):
    return lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", n_channels, sfreq, kind, name))


class Amp:
    """Sends noise in real time, from two seconds before its first reader came. The last channel numbers samples."""

    def __init__(self, name=None, sfreq=256, labels=("Cz", "Pz"), tag="label", source_id="", kind="EEG", **ways):
        """Ways: `rate`, `every` (seconds between pushes), `stamp` (spoils times), `lose`, `origin`, `edit`."""
        self.name, self.rate, self.ways = name or unique(), ways.get("rate", sfreq), ways
        self.origin, self.sent = ways.get("origin"), 0
        info = lsl.StreamInfo(self.name, kind, len(labels) + 1, sfreq, "float32", source_id)
        channels = info.desc().append_child("channels")
        for label in (*labels, "Sample") if tag else ():
            channels.append_child("channel").append_child_value(tag, label).append_child_value("unit", "microvolts")
        self._noise = np.random.default_rng(0).normal(0, 10, (4099, len(labels) + 1)).astype(np.float32)
        self._outlet, self._stopping = lsl.StreamOutlet(info, max_buffered=60), threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def values(self, numbers):
        data = self._noise[numbers % len(self._noise)]
        data[:, -1] = numbers
        self.ways.get("edit", lambda data, numbers: None)(data, numbers)
        return data

    def time_of(self, number):
        return self.origin + number / self.rate

    def stop(self):
        self._stopping.set()
        self._thread.join()
        self._outlet = None

    def _send(self):
        while not self._outlet.have_consumers() and not self._stopping.wait(0.01):
            pass
        if self.origin is None:
            self.origin = lsl.local_clock() - 2
        else:
            self.sent = self.first = int((lsl.local_clock() - self.origin) * self.rate)
        while not self._stopping.wait(self.ways.get("every", 0.02)):
            numbers = np.arange(self.sent, int((lsl.local_clock() - self.origin) * self.rate))
            kept = numbers[~np.isin(numbers, self.ways.get("lose", ()))]
            self._outlet.push_chunk(self.values(kept), self.ways.get("stamp", np.asarray)(self.time_of(kept)).tolist())
            self.sent += len(numbers)


class Tape:
    """Everything that a source has delivered."""

    def __init__(self, source):
        self.source, self.blocks, self.events, self.stop = source, [], [], 0

    def until(self, done, seconds=60):
        deadline = time.monotonic() + seconds
        while not done(self):
            assert time.monotonic() < deadline, f"gave up at sample {self.stop} with {self.events}"
            self.keep(self.source.read(0.05))
        return self

    def keep(self, block):
        if block is not None:
            assert block.first_sample == self.stop
            assert block.data.dtype == np.float32
            assert all(0 <= event.sample < block.stop for event in block.events)
            self.blocks.append(block)
            self.events += block.events
            self.stop = block.stop

    @property
    def data(self):
        return np.concatenate([block.data for block in self.blocks], axis=1)

    @property
    def filled(self):
        return np.isnan(np.concatenate([block.timestamps for block in self.blocks]))

    def marks(self):
        return [(event.label, event.sample) for event in self.events]
