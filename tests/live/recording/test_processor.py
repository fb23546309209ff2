"""What follows the recording on the processing thread."""

import numpy as np

from erpstudio.live.events import Notice
from erpstudio.live.recording import processor
from erpstudio.live.recording.monitor import Monitor
from erpstudio.processing.signal import Block
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.readers.registry import read_file
from tests.live.running import simulated_run


def test_a_backlog_stops_the_decoder_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(processor, "MAX_BACKLOG_BYTES", 8 * 1024)
    decoded, shown, said = [], [], []
    thread = processor.Processor({"Decoding": decoded.append, "Display": shown.append}, said.append, can_wait=False)
    for index in range(11):
        thread.put(Block(256 * index, np.zeros((1, 256), np.float32), ()))
    thread.start()
    thread.finish()
    assert (len(decoded), len(shown)) == (0, 11)
    assert [notice.level for notice in said] == ["alarm"] and "cannot keep up" in said[0].text


def test_flicker_trials_shorter_than_the_epoch_are_told_of_once(tmp_path):
    recording = read_file(simulated_run(tmp_path, 5, ("10Hz", "12Hz"), task="ssvep", spacing=3.0))
    events = []
    monitor = Monitor(recording.info, load_preset("ssvep").changed(presentation=None), events.append)
    for block in recording.blocks(512):
        monitor.push(block)
    assert ["after 3.0 s" in event.text for event in events if isinstance(event, Notice)] == [True]


def test_a_replay_waits_for_its_consumers_and_drops_none(monkeypatch):
    monkeypatch.setattr(processor, "MAX_BACKLOG_BYTES", 1024)
    decoded, said = [], []
    thread = processor.Processor({"Decoding": decoded.append}, said.append, can_wait=True)
    for index in range(6):
        thread.put(Block(256 * index, np.zeros((1, 256), np.float32), ()))
    thread.start()
    thread.finish()
    assert (len(decoded), said) == (6, [])
