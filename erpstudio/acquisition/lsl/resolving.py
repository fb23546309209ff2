"""Finding LSL streams, and choosing one by name.

A process's reach is fixed when it first uses liblsl. A search of another reach runs in a child process, which also
finds each wanted stream's address; an inlet that is given the address needs no search of its own.
"""

import contextlib
import multiprocessing
import re
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any

from erpstudio.errors import UserError, listing
from erpstudio.protocol.lsl import load_lsl, reaches_network

# These are judgements, in seconds.
STREAM_WAIT = 5.0  # for which a named stream is looked for
_LOCAL_SEARCH, _NETWORK_SEARCH = 0.25, 1.5  # that each search for it listens for answers


@dataclass(frozen=True)
class Stream:
    """A stream that answered a search."""

    name: str
    type: str
    n_channels: int
    sfreq: float
    """Zero if irregular."""
    is_text: bool
    host: str
    source_id: str
    uid: str
    """Of this run of its sender."""
    xml: str
    address: str = ""
    """Empty if it has not been looked up."""
    source: str = ""
    """The ``lsl:...`` text that chooses it, and no other of those found with it."""

    @property
    def is_markers(self) -> bool:
        """Whether it looks like a stream of markers."""
        return self.is_text or not self.sfreq or self.type.lower().startswith(("marker", "event", "trig"))

    @property
    def is_eeg(self) -> bool:
        """Whether it says that it is EEG, or says nothing."""
        return not self.is_markers and self.type.lower() in ("eeg", "exg", "signal", "")

    @property
    def is_local(self) -> bool:
        """Whether this computer sends it."""
        return self.address.startswith("127.") or self.host == socket.gethostname()

    @property
    def keys(self) -> tuple[str, ...]:
        """What may follow ``NAME#`` to tell it from others of its name, the most lasting first."""
        return tuple(key for key in (self.type, self.host, self.source_id, self.uid) if key)

    def answers_to(self, text: str) -> bool:
        """Tell whether ``NAME`` or ``NAME#KEY`` means this stream."""
        return text == self.name or any(text == f"{self.name}#{key}" for key in self.keys)


def search(network: bool, seconds: float, wanted: str | None = None) -> list[Stream]:
    """Return the streams of this machine, or of the lab's network too. Those that answer to `wanted` can be opened."""
    found = (_search_here if network == reaches_network() else search_in_child)(network, seconds, wanted)
    return [replace(stream, source=f"lsl:{_choosing_text(stream, found)}") for stream in found]


def search_in_child(network: bool, seconds: float, wanted: str | None) -> list[Stream]:
    """Search from a fresh process, whatever this one's reach."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_report, args=(theirs, network, seconds, wanted), name="LSL search", daemon=True)
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(seconds + 60) else []
    except EOFError:
        raise UserError("The search for LSL streams failed. Check that the firewall lets LSL through.") from None
    finally:
        ours.close()
        child.kill()
        child.join()


def choose(text: str, network: bool, markers: bool) -> tuple[Stream, list[Stream]]:
    """Wait for the stream of EEG or markers that ``NAME`` or ``NAME#KEY`` means; return it and all that were found."""
    deadline = time.monotonic() + STREAM_WAIT
    while True:
        found = search(network, _NETWORK_SEARCH if network else _LOCAL_SEARCH, text)
        named = [stream for stream in found if stream.answers_to(text) and stream.address]
        usable = [stream for stream in named if markers or (stream.sfreq and not stream.is_text)]
        best = [stream for stream in usable if (stream.is_markers if markers else stream.is_eeg)] or usable
        if len(best) == 1:
            return best[0], found
        if best:
            raise UserError(
                f"{len(best)} LSL streams are called {text}. Close all but one, or choose one of "
                f"{listing(stream.source for stream in best)}."
            )
        if time.monotonic() > deadline:
            raise UserError(_not_found(text, network, named, found))


def is_running(stream: Stream) -> bool:
    """Tell whether this run of a stream still answers, by sending LSL's search query to its port alone.

    Connecting to it instead can crash the sender: liblsl does not survive a new client while it closes an outlet.
    """
    port = re.search(r"<v4service_port>(\d+)<", stream.xml)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.settimeout(0.4)
        for _ in range(2):
            with contextlib.suppress(OSError):  # no answer, or the port is closed
                probe.connect((stream.address, int(port[1]) if port else 0))
                probe.send(f"LSL:shortinfo\r\nuid='{stream.uid}'\r\n{probe.getsockname()[1]} 1\r\n".encode())
                return stream.uid.encode() in probe.recv(65536)
    return False


def _not_found(text: str, network: bool, named: Sequence[Stream], found: Sequence[Stream]) -> str:
    others = listing(f"{stream.source} ({stream.type or 'no type'})" for stream in found)
    if named:
        return f"The LSL stream {text} holds text or has no regular rate, so it cannot be the EEG. Found: {others}."
    where, cure = ("the lab's network", "check the firewall") if network else ("this machine", "search the network")
    return f"No LSL stream called {text} is on {where}. Found: {others}. Start its program, check the name, or {cure}."


def _choosing_text(stream: Stream, found: Sequence[Stream]) -> str:
    texts = (stream.name, *(f"{stream.name}#{key}" for key in stream.keys))
    return next((text for text in texts if sum(other.answers_to(text) for other in found) == 1), texts[-1])


def _report(pipe: Connection, network: bool, seconds: float, wanted: str | None) -> None:
    pipe.send(_search_here(network, seconds, wanted, look_up=True))


def _search_here(network: bool, seconds: float, wanted: str | None, look_up: bool = False) -> list[Stream]:
    lsl, found = load_lsl(network), []
    for info in lsl.resolve_streams(seconds):
        facts = (info.name(), info.type(), info.channel_count(), info.nominal_srate())
        is_text = info.channel_format() == lsl.cf_string
        stream = Stream(*facts, is_text, info.hostname(), info.source_id(), info.uid(), info.as_xml())
        if wanted is not None and stream.answers_to(wanted):
            stream = replace(stream, address=_address(info, stream) if network or look_up else "127.0.0.1")
        found.append(stream)
    return sorted(found, key=lambda stream: (stream.name, stream.host, stream.uid))


def _address(info: Any, stream: Stream) -> str:
    """Return the IPv4 address that liblsl reaches a stream at. It does not tell, so look at its connection."""
    import psutil

    def peers() -> set[Any]:
        return {(one.laddr, one.raddr) for one in psutil.Process().net_connections("tcp4") if one.raddr}

    before, inlet = peers(), load_lsl().StreamInlet(info, max_buflen=1, recover=False)
    try:
        inlet.open_stream(5)
    except RuntimeError:  # pylsl's errors: it timed out, or the stream has gone
        return ""
    return next((far.ip for _, far in peers() - before if f"<v4data_port>{far.port}<" in stream.xml), "")
