import os
import select
import time

import pytest

from erpstudio.protocol.presenter.options import PresenterOptions
from stimuli.hardware.ports import TriggerPorts


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_trigger_pulse_lasts_its_width_whatever_the_frames_do():
    amplifier, port = os.openpty()
    ports = TriggerPorts(PresenterOptions(serial_port=os.ttyname(port), trigger_ms=60), {"a": 7}, pytest.fail)
    began, received = time.monotonic(), b""
    ports.send("a")
    while len(received) < 2 and select.select([amplifier], [], [], 60)[0]:
        received += os.read(amplifier, 2)
    assert received == b"\7\0" and time.monotonic() - began >= 0.06
