"""What follows the recording on the processing thread."""

import numpy as np

from erpstudio.live.recording import processor
from erpstudio.processing.signal import Block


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


def test_a_replay_waits_for_its_consumers_and_drops_none(monkeypatch):
    monkeypatch.setattr(processor, "MAX_BACKLOG_BYTES", 1024)
    decoded, said = [], []
    thread = processor.Processor({"Decoding": decoded.append}, said.append, can_wait=True)
    for index in range(6):
        thread.put(Block(256 * index, np.zeros((1, 256), np.float32), ()))
    thread.start()
    thread.finish()
    assert (len(decoded), said) == (6, [])
