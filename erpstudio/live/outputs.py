"""Telling other programs: decisions on an LSL stream and as JSON lines over TCP, and every prediction on LSL."""

import json
import selectors
import socket
import threading
from collections import deque
from contextlib import suppress
from typing import Any

from erpstudio.errors import UserError
from erpstudio.live.config import DecisionConfig
from erpstudio.live.events import Decided, Predicted
from erpstudio.protocol.lsl import load_lsl

# These are judgements, which bound what clients can cost the recording.
MAX_CLIENTS = 32
MAX_UNREAD_BYTES = 1 << 16
"""A client this many bytes behind, beyond what the system buffers, is dropped: its commands would be stale."""
_SOCKET_BUFFER_BYTES = 1 << 15

_FIELDS = {
    Decided: ("command", "name", "confidence", "seconds", "free"),
    Predicted: ("predicted", "probabilities", "rejected"),
}
_COMMON_FIELDS = ("phase", "onset", "stimulus", "marker")


class LineServer:
    """Sends each line to every connected TCP client, from a thread of its own. What clients send is discarded."""

    def __init__(self, host: str, port: int) -> None:
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            self._listener = socket.create_server(address, family=family)
        except (OSError, UnicodeError) as error:
            raise UserError(
                f"Decisions cannot be served on {host!r}, port {port}: {getattr(error, 'strerror', None) or error}. "
                "Choose another port, or an address of this computer such as 127.0.0.1."
            ) from error
        self.port: int = self._listener.getsockname()[1]
        self._wake_writer, self._wake_reader = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        for one in (self._listener, self._wake_writer, self._wake_reader):
            one.setblocking(False)
        for one in (self._listener, self._wake_reader):
            self._selector.register(one, selectors.EVENT_READ)
        self._lines: deque[bytes] = deque()
        self._unsent: dict[socket.socket, bytearray] = {}
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="decisions over TCP", daemon=True)
        self._thread.start()

    def send(self, line: str) -> None:
        """Queue a line, and return at once."""
        if not self._closing:
            self._lines.append(line.encode() + b"\n")
            self._wake()

    def close(self) -> None:
        """Send what can be sent without waiting, and hang up."""
        self._closing = True
        self._wake()
        self._thread.join()
        for one in (self._listener, self._wake_writer, self._wake_reader, self._selector):
            one.close()

    def _wake(self) -> None:
        with suppress(OSError):  # a full buffer has woken the thread already
            self._wake_writer.send(b"!")

    def _serve(self) -> None:
        closing = False
        while not closing:
            ready = {key.fileobj for key, mask in self._selector.select() if mask & selectors.EVENT_READ}
            with suppress(BlockingIOError):
                self._wake_reader.recv(4096)
            closing = self._closing
            lines = b"".join(self._lines.popleft() for _ in range(len(self._lines)))
            self._admit()  # after taking the lines, so that whoever connected before one was sent gets it
            for client, unsent in list(self._unsent.items()):
                unsent += lines
                self._attend(client, unsent, client in ready)
        for client in list(self._unsent):
            self._drop(client)

    def _admit(self) -> None:
        with suppress(OSError):  # nobody else is waiting, or they left again
            while True:
                client, _ = self._listener.accept()
                if len(self._unsent) >= MAX_CLIENTS:  # the oldest is the likeliest to have vanished unseen
                    self._drop(next(iter(self._unsent)))
                self._unsent[client] = bytearray()
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER_BYTES)
                self._watch(client, selectors.EVENT_READ)

    def _attend(self, client: socket.socket, unsent: bytearray, readable: bool) -> None:
        key = self._selector.get_map().get(client)
        reading = key.events & selectors.EVENT_READ if key else 0
        try:
            with suppress(BlockingIOError):
                if readable and not client.recv(4096):
                    reading = 0  # it has no more to say, but may still listen, as netcat does
            with suppress(BlockingIOError):
                if unsent:
                    del unsent[: client.send(unsent)]
        except OSError:
            self._drop(client)
            return
        if len(unsent) > MAX_UNREAD_BYTES:
            self._drop(client)
        else:
            self._watch(client, reading | selectors.EVENT_WRITE if unsent else reading)

    def _watch(self, client: socket.socket, events: int) -> None:
        with suppress(KeyError):
            self._selector.unregister(client)
        if events:
            self._selector.register(client, events)

    def _drop(self, client: socket.socket) -> None:
        self._watch(client, 0)
        del self._unsent[client]
        client.close()


class Outputs:
    """The streams and the port that `decisions` asks for. Nothing here waits for a reader.

    Decisions go on the LSL stream `stream_name`, and predictions on ``<stream_name>-predictions``. Each has two string
    channels: the command or class, and the details as a JSON object.
    """

    def __init__(self, decisions: DecisionConfig, stream_name: str) -> None:
        self._server = None if decisions.tcp_port is None else LineServer(decisions.tcp_host, decisions.tcp_port)
        self._outlets: dict[type, Any] = {}
        if decisions.lsl:
            self._outlets[Decided] = _outlet(stream_name, "Decisions", "command")
            self._outlets[Predicted] = _outlet(f"{stream_name}-predictions", "Predictions", "predicted")

    @property
    def tcp_port(self) -> int | None:
        """The port being served, which the system chose if 0 was asked for; None if TCP is off."""
        return self._server.port if self._server else None

    def send(self, event: Decided | Predicted, simulated: bool = False) -> None:
        """Announce a prediction or a decision. One that stops at a node has no command, unless the user gave it one."""
        details = {field: getattr(event, field) for field in (*_FIELDS[type(event)], *_COMMON_FIELDS)}
        line = json.dumps({**details, "simulated": simulated})
        if self._server and isinstance(event, Decided):
            self._server.send(line)
        if outlet := self._outlets.get(type(event)):
            outlet.push_sample([event.command or "" if isinstance(event, Decided) else event.predicted, line])

    def close(self) -> None:
        """End the streams and hang up on the clients."""
        self._outlets = {}
        if self._server:
            self._server.close()


def _outlet(name: str, kind: str, first_channel: str) -> Any:
    lsl = load_lsl()
    info = lsl.StreamInfo(name, kind, 2, lsl.IRREGULAR_RATE, "string", name)
    info.set_channel_labels([first_channel, "details"])
    return lsl.StreamOutlet(info)
