from erpstudio.live.events import Notice
from erpstudio.live.recording.monitor import Monitor
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.readers.registry import read_file
from tests.live.running import simulated_run


def test_flicker_trials_shorter_than_the_epoch_are_told_of_once(tmp_path):
    recording = read_file(simulated_run(tmp_path, 5, ("10Hz", "12Hz"), task="ssvep", spacing=3.0))
    events = []
    monitor = Monitor(recording.info, load_preset("ssvep").changed(presentation=None), events.append)
    for block in recording.blocks(512):
        monitor.push(block)
    assert ["after 3.0 s" in event.text for event in events if isinstance(event, Notice)] == [True]
