"""BrainFlow's synthetic and playback boards, which touch no device and no network."""

import gc

import numpy as np
import pytest

from erpstudio.acquisition.boards import amplifier
from erpstudio.acquisition.boards.catalogue import board_rows, brainflow_boards, find_board, load_brainflow
from erpstudio.acquisition.discovery import serial_ports
from erpstudio.errors import UserError
from erpstudio.protocol.markers import GAP
from tests.acquisition.outlets import lsl, marker_outlet, unique


def test_the_synthetic_board_with_markers_a_second_user_and_a_dropout(tape, monkeypatch):
    monkeypatch.setattr(amplifier, "_RECONNECT_AFTER", 1.0)
    markers = marker_outlet(name := unique())
    recorded = tape("brainflow:synthetic", markers=(f"lsl:{name}", "channel:Marker"))
    info, board = recorded.source.info, recorded.source._amplifier._session.shim
    assert (info.kind, info.sfreq, len(info.eeg_names), info.eeg_names[0]) == ("simulated", 250, 16, "Fz")
    with pytest.raises(UserError, match="already in use"):
        tape("brainflow:synthetic")
    gc.collect()

    def mark_both_ways(code):
        """The board's own marker tells which sample the LSL marker belongs on."""
        before, _, after = lsl.local_clock(), board.insert_marker(code), lsl.local_clock()
        markers.push_sample(["now"], (before + after) / 2)
        count = len(recorded.events)
        recorded.until(lambda so_far: {str(code), "now"} <= {event.label for event in so_far.events[count:]})
        places = dict(recorded.marks())
        return abs(places[str(code)] - places["now"])

    assert min(map(mark_both_ways, range(1, 9))) <= 1
    board.stop_stream()
    recorded.until(lambda so_far: so_far.source.lost_samples >= 250)
    assert min(map(mark_both_ways, range(1, 9))) <= 1
    gap = max((event for event in recorded.events if event.label == GAP), key=lambda event: event.n_samples)
    stamps = np.concatenate([block.timestamps for block in recorded.blocks])
    assert np.isnan(stamps[gap.sample : gap.sample + gap.n_samples]).all()
    late = stamps - np.arange(len(stamps)) / 250
    assert np.nanmin(late[gap.sample :]) == pytest.approx(np.nanmin(late[gap.sample - 250 : gap.sample]), abs=0.02)


def test_playback_of_a_daisy_counts_lost_packets_and_ends(tape, tmp_path):
    numbers = np.setdiff1d(np.arange(330), [127, 128, 129, 200])
    table = np.zeros((len(numbers), 32))
    table[:, 0], table[:, 30] = numbers * 2 % 256, 1.6e9 + numbers / 125
    table[:, 1:17] = np.random.default_rng(0).normal(30000, 10, (len(numbers), 16))
    np.savetxt(file := tmp_path / "daisy.csv", table, fmt="%.6f", delimiter="\t")
    recorded = tape("brainflow:playback", board_options={"file": str(file), "master_board": "cyton-daisy"})
    recorded.until(lambda so_far: so_far.source.finished)
    assert (recorded.source.info.kind, recorded.source.info.sfreq) == ("replay", 125)
    np.testing.assert_allclose(recorded.data[:16, ~recorded.filled], table[:, 1:17].T * 1e-6, rtol=1e-6)
    # A busy machine can stall the playback itself, which adds a long gap of its own.
    before = np.cumsum(~recorded.filled)
    assert {(127, 3), (197, 1)} <= {(before[event.sample], event.n_samples) for event in recorded.events}


def test_playback_of_the_synthetic_board_is_simulated(tape, tmp_path):
    table = np.random.default_rng(0).normal(0, 10, (500, 32))
    table[:, 0], table[:, 30], table[:, 31] = np.arange(500) % 256, 1.6e9 + np.arange(500) / 250, 0
    np.savetxt(file := tmp_path / "synthetic.csv", table, fmt="%.6f", delimiter="\t")
    recorded = tape("brainflow:playback", board_options={"file": str(file), "master_board": "synthetic"})
    assert recorded.source.info.kind == "simulated"


def test_every_board_has_what_is_assumed_of_it():
    boards = [board for board in brainflow_boards() if board.n_channels]
    assert len(boards) > 40
    for board in boards:
        facts = load_brainflow().BoardShim.get_board_descr(board.id)
        rows = board_rows(facts)
        assert [row for row, channel in rows.items() if channel.kind == "eeg"] == facts["eeg_channels"], board.name
        assert facts["timestamp_channel"] not in rows
        assert max(rows) < facts["num_rows"]
        assert find_board(board.name) is find_board(str(board.id)) is board
        assert set(board.required + board.optional) <= set(vars(load_brainflow().BrainFlowInputParams()))
    assert find_board("CYTON_DAISY_BOARD").required == ("serial_port",)
    assert find_board("ganglion_native").required == ()


@pytest.mark.parametrize(
    ("board", "options", "message"),
    [
        ("cytron", {}, "no EEG board called cytron. Choose one of .*cyton"),
        ("playback", {}, "needs the option file, master_board"),
        ("synthetic", {"port": "COM3"}, "no option port"),
        ("synthetic", {"timeout": "soon"}, "whole number"),
        ("playback", {"file": "missing.csv", "master_board": "cyton"}, "no file missing.csv"),
    ],
)
def test_mistakes(tape, board, options, message):
    with pytest.raises(UserError, match=message):
        tape(f"brainflow:{board}", board_options=options)


def test_serial_ports_put_usb_first(monkeypatch):
    from serial.tools import list_ports, list_ports_common

    built_in, dongle = (list_ports_common.ListPortInfo(name, True) for name in ("COM1", "COM7"))
    dongle.vid, dongle.description = 0x403, "FT231X"
    monkeypatch.setattr(list_ports, "comports", lambda: [built_in, dongle])
    assert [(port.device, port.description) for port in serial_ports()] == [("COM7", "FT231X"), ("COM1", "")]
