import json
import re
import socket
import struct
import subprocess
import sys
import uuid
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from erpstudio.errors import UserError
from erpstudio.live.config import DecisionConfig
from erpstudio.live.events import Decided, Predicted
from erpstudio.live.outputs import MAX_CLIENTS, LineServer, Outputs
from erpstudio.protocol.lsl import load_lsl
from erpstudio.protocol.tree import ClassTree

LEFT = Decided("stimulus", 12.5, "10Hz", 0.97, "left", 1.25)
A_FACE = Decided("stimulus", 14.0, "face", 0.96, None, 1.5)


def tcp_outputs():
    return closing(Outputs(DecisionConfig(lsl=False, tcp_port=0), "unused"))


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=60)


def test_the_client_in_the_docs_prints_each_command():
    manual = (Path(__file__).parents[2] / "docs" / "decisions.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert len(code.splitlines()) <= 10
    with tcp_outputs() as outputs:
        client = subprocess.Popen(
            [sys.executable, "-c", code, str(outputs.tcp_port)], stdout=subprocess.PIPE, text=True
        )
        assert client.stdout.readline() == "connected\n"
        for decided in (LEFT, A_FACE, replace(LEFT, command="right", confidence=0.99)):
            outputs.send(decided)
    assert client.communicate(timeout=60)[0] == "left 97%\nright 99%\n"
    assert client.returncode == 0


def test_any_command_stays_one_line_of_json():
    with tcp_outputs() as outputs, connect(outputs.tcp_port) as client:
        outputs.send(replace(LEFT, command='é "\n\u2028', stimulus="cats/1.png", marker="7"), simulated=True)
        assert json.loads(client.makefile().readline()) == {
            "command": 'é "\n\u2028',
            "name": "10Hz",
            "confidence": 0.97,
            "seconds": 1.25,
            "free": False,
            "phase": "stimulus",
            "onset": 12.5,
            "stimulus": "cats/1.png",
            "marker": "7",
            "simulated": True,
        }


def test_tcp_is_off_until_asked_for_and_then_on_loopback():
    assert DecisionConfig().tcp_host == "127.0.0.1"
    with closing(Outputs(DecisionConfig(lsl=False), "unused")) as outputs:
        outputs.send(LEFT)
        assert outputs.tcp_port is None


def test_stalled_vanished_and_half_closed_clients_hold_up_nobody():
    n_lines, line = 1000, "x" * 8000
    with closing(LineServer("127.0.0.1", 0)) as server, connect(server.port) as stalled, connect(server.port) as good:
        with connect(server.port) as vanished:
            vanished.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        good.sendall(b"hello\n")
        good.shutdown(socket.SHUT_WR)
        lines = good.makefile()
        for number in range(n_lines):
            server.send(f"{number}{line}")
            assert lines.readline() == f"{number}{line}\n"
        assert 0 < len(stalled.makefile("rb").read()) < n_lines * len(line) / 2


def test_the_oldest_client_makes_room_for_a_new_one():
    with closing(LineServer("127.0.0.1", 0)) as server:
        clients = [connect(server.port) for _ in range(MAX_CLIENTS + 1)]
        server.send("go")
        assert [client.recv(9) for client in clients] == [b""] + [b"go\n"] * MAX_CLIENTS
    server.send("too late")
    server.close()


def test_a_port_in_use_is_named():
    with tcp_outputs() as first, pytest.raises(UserError, match=rf"port {first.tcp_port}: .*Choose another port"):
        Outputs(DecisionConfig(lsl=False, tcp_port=first.tcp_port), "unused")


def test_decisions_and_predictions_go_out_on_lsl():
    lsl, name = load_lsl(), f"decisions-{uuid.uuid4().hex}"
    odds = {"a": 0.25, "b": 0.75}
    with closing(Outputs(DecisionConfig(), name)) as outputs:
        inlets = [lsl.StreamInlet(*lsl.resolve_byprop("name", one, 1, 60)[:1]) for one in (name, f"{name}-predictions")]
        for inlet in inlets:
            inlet.open_stream(60)
        outputs.send(LEFT)
        outputs.send(Predicted("stimulus", 3.0, "a", "b", "", odds, ClassTree.flat(odds), {}, 900))
        (command, decision), (predicted, prediction) = (inlet.pull_sample(60)[0] for inlet in inlets)
        for inlet in inlets:
            inlet.close_stream()
    assert (command, json.loads(decision)["name"]) == ("left", "10Hz")
    assert (predicted, json.loads(prediction)["probabilities"]) == ("b", odds)
