"""The simulated participant on an amplifier: hears markers over LSL and sends EEG over LSL."""

import logging
import threading
import uuid
from collections.abc import Sequence

import numpy as np

from erpstudio.acquisition.lsl.amplifier import LslAmplifier
from erpstudio.acquisition.lsl.markers import MarkerStream
from erpstudio.acquisition.simulated.participant import SimulatedParticipant
from erpstudio.acquisition.source import Simulation
from erpstudio.protocol.lsl import load_lsl

# These are judgements, in seconds.
_PACKET_SECONDS = 0.016
_HEAD_START = 1.3
"""Of EEG that is sent at once, for the reader to learn the stream from."""
_SENSOR_DELAY = 0.3
"""How far sending lags with a light sensor, whose edge would be cut if the marker came after its sample had left."""


class SimulatedAmplifier(LslAmplifier):
    """Starts the participant, and reads its stream back like any other."""

    def __init__(self, simulation: Simulation, marker_streams: Sequence[MarkerStream]) -> None:
        self._participant, self._marker_streams = SimulatedParticipant(simulation), marker_streams
        self._delay = 0.0 if simulation.photodiode_lag is None else _SENSOR_DELAY
        self._lsl, self._closing = load_lsl(), threading.Event()
        info, name = self._participant.info, f"Simulated participant {uuid.uuid4().hex[:8]}"
        stream = self._lsl.StreamInfo(name, "EEG", len(info.ch_names), info.sfreq, "float32", name)
        has_unit = np.array([kind not in ("stim", "misc") for kind in info.ch_types])
        stream.set_channel_labels(list(info.ch_names))
        stream.set_channel_types([kind.upper() for kind in info.ch_types])
        stream.set_channel_units(["microvolts" if volts else "none" for volts in has_unit])
        stream.desc().append_child_value("simulated", "true").append_child_value("manufacturer", info.device)
        self._scale = np.where(has_unit, 1e6, 1).astype(np.float32)
        self._outlet = self._lsl.StreamOutlet(stream, max_buffered=60)
        super().__init__(name, network=False)
        self._sender = threading.Thread(target=self._run, name="simulated participant", daemon=True)
        self._sender.start()

    def close(self) -> None:
        self._closing.set()
        self._sender.join()
        super().close()
        for stream in self._marker_streams:
            stream.close()
        self._outlet = None

    def _run(self) -> None:
        try:
            self._send()
        except Exception as error:
            logging.getLogger(__name__).exception("The simulated participant failed")
            self.warnings.append(f"The simulated participant stopped: {error}")

    def _send(self) -> None:
        sfreq, sent = self._participant.info.sfreq, 0
        origin = self._lsl.local_clock() - self._delay - _HEAD_START
        while not self._closing.wait(_PACKET_SECONDS):
            due = int((self._lsl.local_clock() - self._delay - origin) * sfreq) + 1
            for stream in self._marker_streams:
                for marker in stream.pull():
                    self._participant.show(marker.time - origin, marker.label, marker.details)
            if due > sent:
                data = self._participant.read(sent, due).T * self._scale
                self._outlet.push_chunk(data, origin + (due - 1) / sfreq)
                sent = due
