"""BrainFlow's families of boards. Files are those of its ``src/board_controller``, unless a path says otherwise."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from erpstudio.acquisition.devices.profile import UNKNOWN, Clock, Profile
from erpstudio.acquisition.sync.counter import Counter, DeclaredCounter, PacketCounter, packet_size
from erpstudio.processing.signal import Array

_VERSION = "brainflow-dev/brainflow at 9097190"
_NEVER_WRAPS = 2**32  # three days at the highest rate


@dataclass(frozen=True)
class ImpedanceMode:
    """The commands that make a board send impedances in its resistance rows."""

    before: tuple[str, ...] = ()
    """Sent before the stream starts."""
    during: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    """Sent once it has measured."""
    ohms: float = 1.0
    """In one of its numbers."""


@dataclass(frozen=True)
class BoardFamily:
    """Boards that share a driver."""

    boards: str
    """A pattern for the ``name`` in BrainFlow's description."""
    profile: Profile
    scale: float | None = 1e-6
    """The volts in one of its EEG's numbers; None to judge by the amplitude."""
    settings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The command for ``config_board``, by setting and value."""
    impedance: ImpedanceMode | None = None
    has_trigger: bool = False
    """Whether the first of its other rows is a trigger input."""


def _profile(name: str, clock: Clock, counter: Callable[[Array], Counter | None], *evidence: str) -> Profile:
    return Profile(name, (_VERSION, *evidence), clock, counter)


def _wrapping(modulus: int, packet: int = 1, step: int = 1) -> Callable[[Array], Counter]:
    return lambda first: DeclaredCounter.wrapping(modulus, packet, step)


def _shows_no_losses(first: Array) -> None:
    return None


def _athena(first: Array) -> Counter:
    """Its presets put two or four samples in a subpacket."""
    return DeclaredCounter.wrapping(256, packet_size(first) or 2)


def _ganglion(first: Array) -> Counter:
    """Its 100 packets of two samples count from 0 or 100. Firmware 2 counts from 1 or 101, after a lone sample 0."""
    lone_zero = (first[:-1] == 0) & (first[1:] != 0) & (np.append(1, first[:-2]) != 0)
    if not (lone_zero.any() or 200 in first):
        return DeclaredCounter.wrapping(100, 2)

    def span(values: Array) -> tuple[Array, Array]:
        place = np.where(values == 0, 0, (values - 1) % 100 * 2 + 1)
        return place, place + np.where(values == 0, 1, 2)

    return DeclaredCounter(201, span)


def _shield_rates(slowest: int) -> dict[str, str]:
    """Return the WiFi shield's commands, in which ~4 is the default: inc/openbci_sampling_tracker.h."""
    return {str(slowest * 2**power): f"~{6 - power}" for power in range(4)}


_CYTON_INPUTS = {"inputs": {"accelerometer": "/0", "analog": "/2"}}
_ANALOG = "analog rows are filled only in the board mode /2: cyton.cpp:129, and OpenBCI_GUI's BoardCyton.pde:7, 567"
_MUSE_EVIDENCE = (
    "a 16-bit number for each packet of 12 samples, in microvolts: muse.cpp:665-671, muse_bglib_helper.cpp:626",
    "stamps are spread between arrivals: muse.cpp:716-720, muse_bglib_helper.cpp:652",
)

FAMILIES = (
    BoardFamily("Synthetic", _profile("Synthetic", "unknown", _wrapping(256), "a byte: synthetic_board.cpp:128")),
    BoardFamily(
        "Cyton",
        _profile("Cyton", "steady", _wrapping(256), "a byte, microvolts, arrival: cyton.cpp:91, 95, 139", _ANALOG),
        settings=_CYTON_INPUTS,
    ),
    BoardFamily(
        "CytonDaisy",
        _profile("Cyton Daisy", "steady", _wrapping(256, step=2), "even numbers only: cyton_daisy.cpp:94-99, 206"),
        settings=_CYTON_INPUTS,
    ),
    BoardFamily(
        "Cyton(Daisy)?Wifi",
        _profile("Cyton WiFi", "steady", _wrapping(256), "cyton_wifi.cpp:104, 151", "cyton_daisy_wifi.cpp:102-114"),
        settings={**_CYTON_INPUTS, "rate": _shield_rates(250)},
    ),
    BoardFamily(
        "Ganglion",
        _profile(
            "Ganglion",
            "steady",
            _ganglion,
            "firmware 3 numbers packets from 0 or 100: ganglion_native.cpp:623, 644",
            "firmware 2 sends one sample as 0, then packets from 1 or 101: ganglion_native.cpp:719, 736, 788",
            "z starts impedances: ganglion_native.cpp:377-380; half a number is kilohms: W_GanglionImpedance.pde:49",
        ),
        impedance=ImpedanceMode(before=("z",), after=("Z",), ohms=500),
    ),
    BoardFamily(
        "GanglionWifi",
        _profile("Ganglion WiFi", "steady", PacketCounter.learn, "a byte, arrival: ganglion_wifi.cpp:188, 227"),
        settings={"rate": _shield_rates(400)},
    ),
    BoardFamily(
        "Galea",
        _profile("Galea", "steady", PacketCounter.learn, "its clock is kept matched to ours: galea.cpp:417-425, 460"),
    ),
    BoardFamily("Muse2016(BLED)?", _profile("Muse 2016", "spread", _wrapping(2**16, 12), *_MUSE_EVIDENCE)),
    BoardFamily(
        "Muse[2S](BLED)?",
        _profile("Muse 2 and S", "spread", _wrapping(2**16, 12), *_MUSE_EVIDENCE, "p50 turns AUX on: muse.cpp:656"),
        settings={"aux": {"off": "p21", "on": "p50"}},
    ),
    BoardFamily(
        "MuseAthena",
        _profile(
            "Muse S Athena",
            "spread",
            _athena,
            "the number is packet << 8 | subpacket, and packets carry other sensors too: muse_athena.cpp:669, 704",
            "stamps are counted on from the last arrival, or spread: muse_athena.cpp:889-915",
        ),
    ),
    BoardFamily(
        r"AntNeuro\w+",
        _profile(
            "ANT Neuro",
            "steady",
            _wrapping(_NEVER_WRAPS),
            "the SDK's numbers are passed on: ant_neuro.cpp:331; volts or ohms: eemagine/sdk/amplifier.h:167, 204",
            "sample counter, trigger and arrival: ant_neuro.cpp:348, 353, 367",
            "the EEG's rows hold impedances only in that mode: ant_neuro.cpp:204-207, 503-520",
            "the rate must be one that the amplifier offers: ant_neuro.cpp:406-434",
        ),
        scale=1.0,
        settings={
            "rate": {
                str(rate): f"sampling_rate:{rate}"
                for rate in (500, 512, 1000, 1024, 2000, 2048, 4000, 4096, 8000, 8192, 16000, 16384)
            }
        },
        impedance=ImpedanceMode(before=("impedance_mode:1",), after=("impedance_mode:0",)),
        has_trigger=True,
    ),
    BoardFamily(
        r"(Notion|Crown)OSC\d?",
        _profile("Crown and Notion", "own", PacketCounter.learn, "the headset's stamp: notion_osc.cpp:227-231"),
    ),
    BoardFamily(
        "Unicorn",
        _profile("Unicorn", "steady", _wrapping(_NEVER_WRAPS), "counter, arrival: unicorn_board.cpp:173, 201"),
    ),
    BoardFamily(
        "BrainBit",
        _profile(
            "BrainBit",
            "steady",
            _shows_no_losses,
            "counted on the computer, microvolts, arrival: brainbit.cpp:380, 412-415",
            "resistances come with the next samples of EEG: brainbit.cpp:248-256, 419-422",
        ),
        impedance=ImpedanceMode(during=("CommandStartResist",), after=("CommandStopResist", "CommandStartSignal")),
    ),
    BoardFamily(
        "BrainBitBLED",
        _profile("BrainBit BLED", "steady", _wrapping(2**11, 2), "11 bits, two samples: callbacks.cpp:209-252"),
    ),
    BoardFamily(
        "CallibriEEG",
        _profile("Callibri", "steady", _shows_no_losses, "counted on the computer, microvolts: callibri.cpp:241-245"),
    ),
    BoardFamily(
        "PIEEG", _profile("PiEEG", "steady", _shows_no_losses, "counted on the computer: pieeg_board.cpp:269-272")
    ),
    BoardFamily(
        r"Explore\w+",
        _profile(
            "Mentalab Explore",
            "spread",
            _shows_no_losses,
            "microvolts, with stamps spread between arrivals: explore.cpp:439-455",
            "the number is the header's, which other sensors' packets have too: explore.cpp:394, 456, 492",
        ),
    ),
    BoardFamily(
        "BioListener",
        _profile("BioListener", "own", PacketCounter.learn, "its clock is matched once: biolistener.cpp:279, 320"),
        scale=None,
    ),
    BoardFamily(
        r"Sync-\w+|OB\d+\w*",
        _profile("Synchroni", "own", PacketCounter.learn, "its clock is matched once: synchroni_wrapper.cpp:355, 546"),
        scale=None,
    ),
    *(
        BoardFamily(
            boards, _profile(name, "steady", PacketCounter.learn, f"the device's number, arrival: {lines}"), scale
        )
        for boards, name, scale, lines in (
            (r"FreeEEG\d+|IronBCI32", "FreeEEG and IronBCI", 1e-6, "freeeeg.cpp:137, 172-177"),
            ("Enophone", "Enophone", 1e-6, "enophone.cpp:167-178"),
            ("Knight(IMU)?", "NeuroPawn Knight", 1e-6, "knight.cpp:32, 79, 93"),
            ("BrainAlive", "BrainAlive", None, "brainalive.cpp:402, 430"),
            ("NtlWifi", "NTL WiFi", None, "ntl_wifi.cpp:88, 133"),
            ("AAVAA V3", "AAVAA", None, "aavaa_v3.cpp:538, 576"),
        )
    ),
)
_ANY = BoardFamily("", UNKNOWN, scale=None)


def find_family(name: str) -> BoardFamily:
    """Return the family of the board that BrainFlow describes by this name. One that is newer has nothing declared."""
    return next((family for family in FAMILIES if re.fullmatch(family.boards, name)), _ANY)
