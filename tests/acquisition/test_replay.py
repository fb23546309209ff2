import time
from pathlib import Path

import numpy as np
import pytest

from erpstudio.errors import UserError
from erpstudio.processing.signal import Event, Recording, SignalInfo
from erpstudio.protocol.markers import GAP

DATA = np.random.default_rng(0).normal(0, 1, (3, 500)) * [[1e-5], [10], [0]]
DATA[2, [30, 31, 400]] = 4


def recording(order=(0, 1, 2), sfreq=100.0):
    names, types = ("Cz", "Right AUX", "Status"), ("eeg", "misc", "stim")
    info = SignalInfo(tuple(names[row] for row in order), tuple(types[row] for row in order), sfreq)
    events = (Event(0, "a"), Event(400, "4"), Event(499, "b"))
    return Recording(Path("run.fif"), info, 500, events, lambda start, stop: DATA[list(order), start:stop], ("odd",))


def test_recordings_play_end_to_end_no_faster_than_asked(tape):
    recorded, started = tape("replay:x", [recording(), recording((2, 0, 1))], speed=25), time.monotonic()
    recorded.until(lambda so_far: so_far.source.finished)
    assert time.monotonic() - started >= 0.39
    np.testing.assert_array_equal(recorded.data, np.tile(DATA.astype(np.float32), 2))
    assert recorded.marks() == [("a", 0), ("4", 400), ("b", 499), (GAP, 500), ("a", 500), ("4", 900), ("b", 999)]
    assert (recorded.source.info.kind, recorded.source.take_warnings()) == ("replay", ["odd"])
    assert recorded.source.read(0) is None


def test_a_spare_input_becomes_an_electrode_and_triggers_are_not_doubled(tape):
    recorded = tape("replay:x", [recording()], speed=1e4, rename={"Right AUX": "POz"}, markers=("channel:Status",))
    recorded.until(lambda so_far: so_far.source.finished)
    assert recorded.source.info.eeg_names == ("Cz", "POz")
    np.testing.assert_allclose(recorded.data[1], DATA[1] * 1e-6, rtol=1e-6)
    assert recorded.marks() == [("a", 0), ("4", 30), ("4", 400), ("b", 499)]


@pytest.mark.parametrize("other", [recording((0, 1)), recording(sfreq=200.0)])
def test_unlike_recordings_are_refused(tape, other):
    with pytest.raises(UserError, match="one by one"):
        tape("replay:x", [recording(), other])
