"""A participant who answers markers: with ERPs, with SSVEPs and by moving the eyes."""

import bisect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from erpstudio.acquisition.simulated.background import LINE_FREQ, OngoingEeg, blink
from erpstudio.acquisition.simulated.components import (
    FIXATED_FLASH,
    IMAGINING,
    ONSET,
    SimulatedComponent,
    class_components,
)
from erpstudio.acquisition.simulated.scalp import ForwardModel, named_rng
from erpstudio.acquisition.source import Simulation
from erpstudio.errors import UserError
from erpstudio.paradigms.ssvep import flicker_frequency, flicker_phase
from erpstudio.processing.channels.headsets import CAPS
from erpstudio.processing.channels.montage import directions
from erpstudio.processing.quality import channel_type
from erpstudio.processing.signal import Array, Event, Recording, SignalInfo
from erpstudio.protocol import markers
from erpstudio.protocol.speller import TARGET

PHOTODIODE = "Photodiode"
# The sizes, delays and variations of the responses in this module are judgements. None is a measurement.
SSVEP_LATENCY = 0.12  # seconds from the flicker to its response
_HARMONICS = (3.0e-6, 1.4e-6, 0.6e-6)  # volts at the flicker's frequency, and at twice and three times that
_ERP_SECONDS = 1.6  # after which every component has died away
_ATTENTION_SHAPE = 6.0
"""The shape of the gamma distribution of attention, which scales a trial's class-specific response."""
_MAX_DURATION = 120.0  # seconds that a marker's duration may claim: the longest that a protocol allows
_LOOKS = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1)}


@dataclass
class _Response:
    """Scalp patterns, (n_rows, k), times waves, (k, n_times), of the time since the onset."""

    onset: float
    seconds: float
    patterns: Array
    waves: Callable[[Array], Array]


def _number(details: Mapping[str, Any], key: str, default: float) -> float:
    value = details.get(key)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else default


class SimulatedParticipant:
    """Gives any stretch of EEG, with the responses to the markers that it has been shown."""

    def __init__(self, simulation: Simulation) -> None:
        names = simulation.ch_names or CAPS["10-10 (32)"]
        if len(set(names)) < len(names):
            raise UserError("The simulated participant's electrodes need different names. Remove the repeated one.")
        sensor = () if simulation.photodiode_lag is None else (PHOTODIODE,)
        self.info = SignalInfo(
            ch_names=(*names, *sensor),
            ch_types=tuple(channel_type(name) for name in (*names, *sensor)),
            sfreq=simulation.sfreq,
            line_freq=LINE_FREQ,
            kind="simulated",
            device="Simulated participant",
        )
        self._simulation, self._scalp = simulation, ForwardModel(names)
        self._background = OngoingEeg(self._scalp, simulation.sfreq, simulation.seed)
        self._trials = named_rng("trials", simulation.seed)
        self._traits: dict[str, tuple[Array, float]] = {}
        self._responses: list[_Response] = []
        self._flashes: list[tuple[float, float]] = []
        self._flicker: _Response | None = None
        self._longest = 0.0

    def show(self, seconds: float, label: str, details: Mapping[str, Any]) -> None:
        """React to a marker, stamped so many seconds after the first sample."""
        onset = seconds + (self._simulation.photodiode_lag or 0.0)
        phase, _, name = label.removeprefix(f"{markers.PRACTICE}/").rpartition("/")
        stimulus = label.startswith((markers.CATCH, f"{markers.PRACTICE}/")) or not markers.is_housekeeping(label)
        if self._flicker and (stimulus or label == markers.INTERRUPTED or phase == "feedback"):
            self._flicker.seconds = min(self._flicker.seconds, onset + SSVEP_LATENCY - self._flicker.onset)
        if stimulus or label == markers.FLASH:
            bisect.insort(self._flashes, (onset, onset + min(_number(details, "duration", 0.1), _MAX_DURATION)))
        if phase == markers.EYES:
            self._move_eyes(onset, name, min(_number(details, "duration", 0.8), _MAX_DURATION))
        elif stimulus:
            self._perceive(onset, str(details.get("attended", name)), phase == "imagery", details)

    def read(self, start: int, stop: int) -> Array:
        """Return float32 (n_channels, n_samples): volts, and the light sensor from 0 to 1."""
        sfreq = self.info.sfreq
        data = self._background.read(start, stop)
        first = bisect.bisect(self._responses, start / sfreq - self._longest, key=lambda one: one.onset)
        last = bisect.bisect(self._responses, stop / sfreq, key=lambda one: one.onset)
        for one in self._responses[first:last]:
            low = max(start, math.ceil(one.onset * sfreq))
            high = min(stop, math.ceil((one.onset + one.seconds) * sfreq))
            if low < high:
                waves = one.waves(np.arange(low, high) / sfreq - one.onset).astype(np.float32)
                data[:, low - start : high - start] += one.patterns @ waves
        if self._simulation.photodiode_lag is None:
            return data
        return np.vstack([data, self._light(np.arange(start, stop))], dtype=np.float32)

    def _light(self, samples: Array) -> Array:
        """Return the share of each sample's period in which the patch was lit."""
        light, sfreq = np.zeros(len(samples)), self.info.sfreq
        for on, off in self._flashes:
            if len(samples) and on * sfreq < samples[-1] + 1 and off * sfreq > samples[0] - 1:
                light += np.clip(np.minimum(samples + 0.5 - on * sfreq, off * sfreq - samples + 0.5), 0, 1)
        return np.minimum(light, 1)

    def _add(self, onset: float, seconds: float, patterns: Array, waves: Callable[[Array], Array]) -> _Response:
        response = _Response(onset, seconds, patterns.astype(np.float32), waves)
        bisect.insort(self._responses, response, key=lambda one: one.onset)
        self._longest = max(self._longest, seconds)
        return response

    def _trait(self, component: SimulatedComponent) -> tuple[Array, float]:
        """Return this participant's own pattern and delay for a component."""
        if component.name not in self._traits:
            rng = named_rng(component.name, self._simulation.seed)
            places = directions(component.electrodes) + rng.normal(0, 0.07, (len(component.electrodes), 3))
            pattern = np.max([self._scalp.patch(place, 0.5) for place in places], axis=0)
            self._traits[component.name] = pattern * rng.uniform(0.8, 1.2), rng.normal(0, 0.012)
        return self._traits[component.name]

    def _perceive(self, onset: float, name: str, imagined: bool, details: Mapping[str, Any]) -> None:
        frequency = _number(details, "frequency", flicker_frequency(name) or 0.0)
        common = IMAGINING if imagined else ONSET
        parts = (*common, *(() if frequency else class_components(name, imagined)))
        if name == TARGET and details.get("modality") == "flicker":
            parts += FIXATED_FLASH
        # Drawn from a generator of the trial's own, so that no class changes what later trials draw.
        rng = np.random.default_rng(self._trials.integers(2**63))
        attention = rng.gamma(_ATTENTION_SHAPE, 1 / _ATTENTION_SHAPE)
        gain, waver, delay = rng.normal(size=(len(parts), 3)).T
        microvolts, wavers = np.array([(part.microvolts, part.waver) for part in parts]).T
        sizes = 1e-6 * (microvolts * np.exp(0.2 * gain) + wavers * waver)
        sizes[len(common) :] *= attention * self._simulation.effect
        patterns, delays = zip(*map(self._trait, parts), strict=True)
        latencies = (np.array([part.latency for part in parts]) * (1 + 0.04 * delay) + delays)[:, None]
        widths = np.array([part.width for part in parts])[:, None]
        self._add(
            onset, _ERP_SECONDS, np.array(patterns).T * sizes, lambda t: np.exp(-(((t - latencies) / widths) ** 2) / 2)
        )
        if frequency > 0:
            seconds = min(_number(details, "duration", 5.0), _MAX_DURATION)
            self._follow(onset, seconds, frequency, _number(details, "phase", flicker_phase(name) or 0.0), attention)

    def _follow(self, onset: float, seconds: float, frequency: float, phase: float, gain: float) -> None:
        orders = np.arange(1, len(_HARMONICS) + 1)[:, None]
        sizes = np.array(_HARMONICS) * (orders[:, 0] * frequency < self.info.sfreq / 2) * gain * self._simulation.effect
        pattern, _ = self._trait(SimulatedComponent("SSVEP", ("Oz", "POz"), 1, 0, 0))

        def waves(times: Array) -> Array:
            return np.sin(orders * (2 * np.pi * frequency * times + phase)) * np.minimum(times / 0.08, 1)

        self._flicker = self._add(onset + SSVEP_LATENCY, seconds, np.outer(pattern, sizes), waves)

    def _move_eyes(self, onset: float, movement: str, seconds: float) -> None:
        onset += self._trials.uniform(0.18, 0.3)
        if movement not in _LOOKS:
            self._add(onset, 0.7, self._scalp.vertical_eye[:, None], lambda times: blink(times)[None])
            return
        across, up = _LOOKS[movement]
        pattern = 80e-6 * (across * self._scalp.horizontal_eye + up * self._scalp.vertical_eye)

        def there_and_back(times: Array) -> Array:
            return np.clip(np.minimum(times, seconds - times) / 0.05, 0, 1)[None]

        self._add(onset, seconds, pattern[:, None], there_and_back)


def simulate_recording(
    simulation: Simulation, markers: Sequence[tuple[float, str, Mapping[str, Any]]], seconds: float
) -> Recording:
    """Return the participant's answer to (seconds, label, details) markers. Samples are made as they are read."""
    participant, events = SimulatedParticipant(simulation), []
    n_samples = round(seconds * simulation.sfreq)
    for at, label, details in sorted(markers, key=lambda marker: marker[0]):
        participant.show(at, label, details)
        if 0 <= (sample := round(at * simulation.sfreq)) < n_samples:
            events.append(Event(sample, label, details=details, timestamp=at))
    return Recording(Path(f"simulated-{simulation.seed}"), participant.info, n_samples, tuple(events), participant.read)
