"""Playing a sound at a set time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

RATE = 48000  # Hz, of the starter sounds, and where there is no device to give its own
_PTB_MARGIN, _SOUNDDEVICE_MARGIN = 0.02, 0.04
"""Seconds beyond the driver's latency, to queue a sound in time. Judgements, not measured on a sound card."""
NO_DEVICE = "There is no sound device"


class Speaker(ABC):
    """An open sound device. Times are on the markers' clock."""

    backend: Literal["ptb", "sounddevice"]
    rate: int
    latency: float
    """The least notice that it needs."""

    @abstractmethod
    def play(self, samples: NDArray[Any], when: float) -> None:
        """Start float32 (n_samples, 2) at a time to come, in place of anything that is playing."""

    def lateness(self) -> float:
        """Return by how many seconds the latest sound missed its time, as far as the driver tells."""
        return 0.0

    @abstractmethod
    def stop(self) -> None:
        """Stop playing."""

    @abstractmethod
    def close(self) -> None:
        """Release the device."""


class _Psychtoolbox(Speaker):
    backend = "ptb"

    def __init__(self, now: Callable[[], float]) -> None:
        from psychtoolbox import GetSecs, audio

        audio.verbosity(1)
        if not any(device["NrOutputChannels"] for device in audio.get_devices()):
            raise OSError("it finds no device")
        self._now, self._own_now, self._due = now, GetSecs, 0.0
        self._stream = audio.Stream(mode=1, latency_class=1, freq=[], channels=2)
        self.rate = int(self._stream.status["SampleRate"])
        self._stream.run_mode = 1  # keep the device running between sounds
        self._stream.fill_buffer(np.zeros((self.rate // 100, 2), dtype=np.float32))
        self._stream.start()
        self.latency = float(self._stream.status["PredictedLatency"]) + _PTB_MARGIN

    def play(self, samples: NDArray[Any], when: float) -> None:
        self.stop()
        self._stream.fill_buffer(samples)
        self._due = when - self._now() + self._own_now()
        self._stream.start(when=self._due)

    def lateness(self) -> float:
        return max(float(self._stream.status["StartTime"]) - self._due, 0.0)

    def stop(self) -> None:
        if self._stream.status["Active"] or self._stream.status["State"]:
            self._stream.stop()

    def close(self) -> None:
        self._stream.close()


@dataclass
class _Sound:
    samples: NDArray[Any]
    when: float
    position: int | None = None
    """The sample at the start of the next buffer, once the sound has begun."""


class _SoundDevice(Speaker):
    """Places each sound in the output by the time at which PortAudio says that a buffer will be heard."""

    backend = "sounddevice"

    def __init__(self, now: Callable[[], float]) -> None:
        import sounddevice

        self._now = now
        self._playing: _Sound | None = None
        channels = min(int(sounddevice.query_devices(kind="output")["max_output_channels"]), 2)
        self._stream = sounddevice.OutputStream(channels=channels, dtype="float32", latency="low", callback=self._fill)
        self.rate, self.latency = int(self._stream.samplerate), float(self._stream.latency) + _SOUNDDEVICE_MARGIN
        self._stream.start()

    def play(self, samples: NDArray[Any], when: float) -> None:
        self._playing = _Sound(samples, when)

    def stop(self) -> None:
        self._playing = None

    def close(self) -> None:
        self._stream.close()

    def _fill(self, out: NDArray[Any], n_frames: int, time: Any, status: Any) -> None:
        out.fill(0)
        if (playing := self._playing) is None:
            return
        samples, position = playing.samples, playing.position
        if position is None:
            ahead = time.outputBufferDacTime - time.currentTime
            heard = self._now() + (ahead if 0 < ahead < 1 else self._stream.latency)
            position = min(round((heard - playing.when) * self.rate), 0)
            if position <= -n_frames:
                return
        piece = samples[max(position, 0) : position + n_frames, : out.shape[1]]
        out[max(-position, 0) :][: len(piece)] = piece
        playing.position = position + n_frames


def open_speaker(now: Callable[[], float], warn: Callable[[str], None]) -> Speaker | None:
    """Open the default device with the precise backend, or failing that the plain one. Return None if there is none."""
    try:
        return _Psychtoolbox(now)
    except Exception as error:  # noqa: BLE001 (Psychtoolbox raises the base class)
        reason = str(error).strip().partition("\n")[0]
    try:
        import sounddevice
    except OSError:  # PortAudio is not installed
        return None
    try:
        speaker = _SoundDevice(now)
    except sounddevice.PortAudioError:
        return None
    warn(f"The precise sound backend failed ({reason}), so sounds may start tens of milliseconds off their markers.")
    return speaker
