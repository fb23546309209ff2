import numpy as np
import pytest

from erpstudio.acquisition.source import SourceSettings
from erpstudio.live.recording.preview import Preview
from tests.acquisition.outlets import Amp
from tests.live.running import wait_until


@pytest.fixture
def preview():
    started = []

    def start(source, **settings):
        started.append(Preview(SourceSettings(source=source, **settings)))
        started[-1].start()
        return started[-1]

    yield start
    assert all(one.stop(None) for one in started)


def test_states_mains_traces_and_silence(preview):
    def spoil(data, numbers):
        data[:, :3] += 4000 + np.outer(np.sin(2 * np.pi * 60 * numbers / 256), [15, 15, 300])
        data[:, 3] = 0

    sender = Amp(labels=("Cz", "1", "Oz", "Fz"), edit=spoil)
    shown = preview(f"lsl:{sender.name}", rename={"1": "Pz"}, markers=("lsl:not started yet",))
    wait_until(lambda: shown.state.mains)
    sender.stop()
    state = shown.state
    assert {name: one.state for name, one in state.quality.items()} == {
        "Cz": "good",
        "Pz": "good",
        "Oz": "mains",
        "Fz": "flat",
    }
    assert (state.mains, state.own_info.ch_names[1], state.error) == (60, "1", None)
    first, traces = shown.latest()
    assert traces.shape[0] == 4
    assert traces.shape[1] + first >= 256
    assert 1e-6 < traces[0, -128:].std() < 20e-6
    wait_until(lambda: shown.state.silent)


def test_a_replay_loops_and_keeps_five_seconds(preview, real_data):
    shown = preview(f"replay:{real_data / 'recordings' / 'muse-oddball'}", speed=500)
    wait_until(lambda: shown.state.error or shown.latest()[0] > 130 * 256)
    assert (shown.state.error, shown.latest()[1].shape) == (None, (4, 1280))


def test_a_mistake_is_reported(preview):
    shown = preview("brainflow:nothing")
    wait_until(lambda: shown.state.error)
    assert "no EEG board called nothing" in shown.state.error
