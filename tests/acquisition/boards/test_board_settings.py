"""Commands to boards: BrainFlow's real Cyton driver on a pseudo-terminal, and a stand-in for the other drivers."""

import os
import select
import sys
import threading
import time

import numpy as np
import pytest

from erpstudio.acquisition.boards import impedance
from erpstudio.acquisition.boards.amplifier import BoardAmplifier
from erpstudio.acquisition.boards.catalogue import load_brainflow
from erpstudio.errors import UserError


def act_as_cyton(port, stopping):
    """Answer as the firmware does. In the analog mode its first input reads 700; otherwise those bytes are motion."""
    analog, began, sent = False, None, 0
    while not stopping.is_set():
        command = os.read(port, 64) if select.select([port], [], [], 0.02)[0] else b""
        analog |= b"/2" in command
        if command in (b"b", b"s"):
            began = time.monotonic() if command == b"b" else None
        elif command:
            os.write(port, b"Success$$$")
        while began and sent < (time.monotonic() - began) * 250:
            eeg = (sent * 7919 % 1000).to_bytes(3, "big") * 8
            os.write(
                port, bytes([0xA0, sent % 256]) + eeg + (700).to_bytes(2, "big") + bytes([0] * 4 + [0xC0 + analog])
            )
            sent += 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal that takes a baud rate")
def test_a_cytons_light_sensor_reads_in_the_analog_mode(cleanup, tape):
    (ours, theirs), stopping = os.openpty(), threading.Event()
    (board := threading.Thread(target=act_as_cyton, args=(ours, stopping))).start()
    cleanup(lambda: (stopping.set(), board.join(), os.close(ours), os.close(theirs)))
    recorded = tape("brainflow:cyton", board_options={"serial_port": os.ttyname(theirs), "inputs": "analog"})
    recorded.until(lambda so_far: so_far.stop > 300)
    received = recorded.data[:, ~recorded.filled]
    assert set(received[recorded.source.info.ch_names.index("Analog 1")]) == {700}
    np.testing.assert_allclose(received[0, :300], np.arange(300) * 7919 % 1000 * 4.5 / 24 / (2**23 - 1), rtol=1e-5)


@pytest.fixture
def driver(monkeypatch):
    brainflow = load_brainflow()

    class Driver(brainflow.BoardShim):
        calls, rows = [], {}

        def prepare_session(self):
            self.calls.append("prepare")

        def config_board(self, command):
            if command == "sampling_rate:16000":
                raise brainflow.BrainFlowError("", brainflow.BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR.value)
            self.calls.append(command)
            return ""

        def start_stream(self, size):
            self.calls.append("start")

        def get_board_data_count(self):
            return 3

        def get_board_data(self):
            data = np.zeros((self.get_num_rows(self.board_id), 3))
            for row, values in self.rows.items():
                data[row] = values
            return data

    monkeypatch.setattr(brainflow, "BoardShim", Driver)
    monkeypatch.setattr(impedance, "_MEASURING_SECONDS", 0)
    monkeypatch.setattr(impedance, "_RESULT_WAIT", 0)
    return Driver


@pytest.mark.parametrize(
    ("board", "options", "commands", "sfreq"),
    [
        (
            "ant_neuro_ee_411",
            {"rate": "500", "config": "reference_range:1; a"},
            "sampling_rate:500 reference_range:1 a",
            500,
        ),
        ("muse_2", {"aux": "on"}, "p50", 256),
        ("cyton_wifi", {"ip_port": "6677", "rate": "250"}, "~6", 250),
        ("ganglion_wifi", {"ip_port": "6677", "rate": "1600"}, "~4", 1600),
    ],
)
def test_settings_are_sent_before_the_stream_and_again_after_a_dropout(driver, board, options, commands, sfreq):
    opened = BoardAmplifier(board, options)
    opened._reopen()
    assert (driver.calls, opened.description.sfreq) == (["prepare", *commands.split(), "start"] * 2, sfreq)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": "300"}, "no rate 300. Choose one of 500"),
        ({"rate": "16000"}, "refused"),
        ({"aux": "on"}, "no option aux"),
    ],
)
def test_a_setting_that_a_board_lacks(driver, options, message):
    with pytest.raises(UserError, match=message):
        BoardAmplifier("ant_neuro_ee_411", options)


@pytest.mark.parametrize(
    ("board", "rows", "commands"),
    [
        ("ant_neuro_ee_411", {1: [9e3, 6e3, 5e3], 3: 20e3, 9: 1e3}, "impedance_mode:1 start impedance_mode:0"),
        ("ganglion_native", {8: [0, 10, 0], 10: [0, 0, 40], 12: 2}, "z start Z"),
        (
            "brainbit",
            {5: [0, 0, 5e3], 7: [0, 0, 20e3]},
            "start CommandStartResist CommandStopResist CommandStartSignal",
        ),
    ],
)
def test_impedances_come_only_from_the_mode_for_them(driver, board, rows, commands):
    with pytest.raises(UserError, match="sent no impedances"):
        impedance.measure_impedances(board, {})
    driver.rows, driver.calls = rows, []
    assert impedance.measure_impedances(board, {}) == {0: 5e3, 2: 20e3}
    assert driver.calls == ["prepare", *commands.split()]
    streaming = BoardAmplifier(board, {})
    assert streaming.pull(0) and not streaming.impedances()
