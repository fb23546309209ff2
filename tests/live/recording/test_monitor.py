from dataclasses import replace

from erpstudio.live.events import Averaged, Notice, Reaveraged, Remapped
from erpstudio.live.recording.monitor import Monitor
from erpstudio.processing.signal import Event
from erpstudio.protocol.event_mapping import with_marker_map
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.registry import read_file
from tests.live.running import simulated_run


def test_flicker_trials_shorter_than_the_epoch_are_told_of_once(tmp_path):
    recording = read_file(simulated_run(tmp_path, 5, ("10Hz", "12Hz"), task="ssvep", spacing=3.0))
    events = []
    monitor = Monitor(recording.info, load_preset("ssvep").changed(presentation=None), events.append)
    for block in recording.blocks(512):
        monitor.push(block)
    assert ["after 3.0 s" in event.text for event in events if isinstance(event, Notice)] == [True]


def test_a_late_bad_marker_takes_a_trial_out_of_its_average(tmp_path):
    recording, events = read_file(simulated_run(tmp_path, 1, ("target",))), []
    monitor = Monitor(recording.info, load_preset("oddball"), events.append)
    *blocks, last = recording.blocks(64)
    for block in blocks:
        monitor.push(block)
    monitor.push(replace(last, events=(Event(recording.events[0].sample + 10, "BAD_gap", 2),)))
    told = [(event.rejected, event.average.n_kept) for event in events if isinstance(event, Averaged)]
    assert told == [("", 1), ("gap", 0)]


def test_new_names_of_markers_apply_to_the_trials_so_far(tmp_path):
    recording, protocol, events = read_file(simulated_run(tmp_path, 2)), load_preset("oddball"), []
    monitor = Monitor(recording.info, protocol, events.append)
    for block in recording.blocks(512):
        monitor.push(block)
    renamed = with_marker_map(protocol, {"target": "face", "nontarget": "car"})
    monitor.average_again(recording.path, recording.info, renamed)
    monitor.finish(Study(tmp_path).runs()[0])
    remapped, again = (event for event in events if isinstance(event, Remapped | Reaveraged))
    assert remapped.protocol is renamed
    counts = {label: one.n_kept + sum(one.rejections.values()) for (_, label), one in again.averages.items()}
    assert counts == {"face": 2, "car": 6}
