"""The amplifier test: a stream's true rate, jitter, losses and unit, from a trace that holds no EEG."""

import json
import time
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from erpstudio.acquisition.devices.boards import FAMILIES
from erpstudio.acquisition.devices.connectors import CONNECTORS
from erpstudio.acquisition.devices.profile import UNKNOWN, Profile
from erpstudio.acquisition.registry import open_source
from erpstudio.acquisition.source import SourceSettings
from erpstudio.acquisition.sync.clock_warnings import RATE_TOLERANCE, clock_warnings
from erpstudio.acquisition.sync.device_timeline import DeviceTimeline
from erpstudio.acquisition.sync.timeline import Stretch
from erpstudio.acquisition.trace import TRACE_FORMAT, TRACE_SECONDS, Trace, Tracer
from erpstudio.atomic import write_whole, writing_in
from erpstudio.diagnostics.doctor import Check
from erpstudio.errors import UserError
from erpstudio.processing.quality import UNITS
from erpstudio.processing.signal import Array
from erpstudio.progress import Progress, silent

# These are judgements.
MIN_TEST_SECONDS = 5.0  # seconds, before which the clock's line rests on too little
_MAX_JITTER = 0.05
"""Seconds. A link this unsteady delays decisions, and hides short losses from a device without a counter."""
_BACKLOG_SECONDS = 1.0  # at the start, whose delays are not counted
_MAX_FILE_BYTES = 200e6  # 30 s at the highest rate are under half of it


@dataclass(frozen=True)
class AmplifierReport:
    """What a trace shows. Times are seconds."""

    seconds: float
    n_samples: int
    rate: float
    """Samples in a second of this computer's clock."""
    jitter: float
    """The standard deviation of how late the packets arrive."""
    longest_delay: float
    """Beyond that of the promptest packet."""
    lost_samples: int
    n_gaps: int
    counted: bool
    """Whether a counter showed the losses, and not only the stamps."""
    warnings: tuple[str, ...]


def take_trace(settings: SourceSettings, seconds: float = TRACE_SECONDS, progress: Progress = silent) -> Trace:
    """Open an amplifier, and listen to it for some seconds."""
    if settings.is_replay:
        raise UserError("A replay has no amplifier to test. Use lsl:NAME or brainflow:BOARD.")
    tracer = Tracer(seconds)
    with closing(open_source(settings, tracer=tracer)) as source:
        deadline = time.monotonic() + seconds
        while tracer.seconds < seconds and time.monotonic() < deadline + 1 and not source.finished:
            progress("Testing the amplifier", int(tracer.seconds), round(seconds))
            source.read(0.1)
    return finished_trace(tracer)


def finished_trace(tracer: Tracer) -> Trace:
    """Return a tracer's trace, with a warning if the stream ended early."""
    if (trace := tracer.trace()) is None:
        raise UserError("The amplifier sent nothing. Switch it on, and test it again.")
    if tracer.seconds >= tracer.length:
        return trace
    stopped = f"The amplifier stopped sending after {tracer.seconds:.1f} s of {tracer.length:g}."
    return trace.model_copy(update={"warnings": (*trace.warnings, stopped)})


def save_trace(trace: Trace, path: Path) -> None:
    """Write a trace as JSON."""
    with writing_in(path.parent):
        write_whole(path, json.dumps({"format": trace.format, **trace.model_dump(exclude_defaults=True)}) + "\n")


def load_trace(path: Path) -> Trace:
    """Read what `save_trace` wrote."""
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise ValueError
        stored = json.loads(path.read_bytes())
        if stored["format"] > TRACE_FORMAT:
            raise UserError(f"{path} was saved by a later ERP Studio. Update it.")
        return Trace.model_validate(stored)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the spelling.") from error
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UserError(f"{path} is not a saved amplifier test. Choose a file that the test saved.") from None


def _profile(trace: Trace) -> Profile:
    profiles = {one.profile.name: one.profile for one in FAMILIES}
    profiles |= {one.profile.name: one.profile for one in CONNECTORS}
    return replace(profiles.get(trace.profile, UNKNOWN), clock=trace.clock)


def _number_samples(trace: Trace) -> tuple[DeviceTimeline, list[Stretch]]:
    """Do what a recording does, with no waiting."""
    kind = np.float32 if trace.counts_are_float32 else float
    counts = [None if chunk.counts is None else np.array(chunk.counts, dtype=kind) for chunk in trace.chunks]
    present = [part for part in counts if part is not None]
    first = np.concatenate(present)[: round(trace.sfreq) + len(present[0])] if present else None
    timeline, stretches = DeviceTimeline(trace.sfreq, _profile(trace), first), []
    for chunk, part in zip(trace.chunks, counts, strict=True):
        times = np.array(chunk.times, dtype=float)
        stretches += timeline.accept(times, chunk.arrival, part, chunk.reconnected, chunk.clock_is_known)
    return timeline, stretches + timeline.flush()


def _delays(trace: Trace, stretches: list[Stretch], period: float) -> Array:
    """Return how late each chunk's last sample arrived. A backlog at the start says nothing of the link."""
    lost, sizes = np.array(stretches).T
    last = np.cumsum([len(chunk.times) for chunk in trace.chunks]) - 1
    numbers = last + np.repeat(lost.cumsum(), sizes)[last]
    arrivals = np.array([chunk.arrival for chunk in trace.chunks])
    delays = (arrivals - numbers * period)[arrivals >= min(_BACKLOG_SECONDS, arrivals[-1])]
    return np.asarray(delays - delays.min())


def analyse_trace(trace: Trace) -> AmplifierReport:
    """Return the same findings whenever and wherever the trace was taken."""
    timeline, stretches = _number_samples(trace)
    fit = timeline.fit
    assert fit is not None
    period = (fit.arrivals if fit.drift or not timeline.clock_is_known else fit.earliest).period
    delays, gaps = _delays(trace, stretches, period), [one.n_lost for one in stretches if one.n_lost]
    of_clock = clock_warnings(timeline, trace.sfreq)
    return AmplifierReport(
        seconds=trace.chunks[-1].arrival,
        n_samples=timeline.end - sum(gaps),
        rate=1 / period,
        jitter=float(delays.std()),
        longest_delay=float(delays.max()),
        lost_samples=sum(gaps),
        n_gaps=len(gaps),
        counted=timeline.counts_losses,
        warnings=(*trace.warnings, *(text for kind, text in of_clock.items() if kind != "rate")),
    )


def amplifier_checks(trace: Trace, report: AmplifierReport) -> list[Check]:
    """Put a report into words."""
    label = "" if trace.kind == "real" else f" ({trace.kind})"
    known = (
        "It has no profile, so its ways are inferred" if trace.profile == UNKNOWN.name else f"Profile: {trace.profile}"
    )
    shown_by = "its counter" if report.counted else "its timestamps, which may miss short losses"
    lost = f"{report.lost_samples} samples in {report.n_gaps} gap{'' if report.n_gaps == 1 else 's'}"
    unit = next((name for name, volts in UNITS.items() if volts == trace.scale), f"steps of {trace.scale * 1e6:.4g} uV")
    basis = "by its profile" if trace.scale_is_declared else "which its amplitude was checked against"
    link = "Bring the receiver nearer, keep it off USB hubs, charge the battery, and close busy programs."
    return [
        Check(
            "Amplifier",
            report.seconds >= MIN_TEST_SECONDS,
            f"{trace.device}{label} sent {report.n_samples} samples in {report.seconds:.1f} s. {known}.",
            "That is too short to judge it by. Test it again.",
        ),
        Check(
            "Rate",
            bool(abs(report.rate / trace.sfreq - 1) < RATE_TOLERANCE),
            f"{report.rate:.2f} Hz, where it declares {trace.sfreq:g} Hz.",
            "Correct the rate in its program: latencies and frequencies are off by as much.",
        ),
        Check(
            "Jitter",
            report.jitter < _MAX_JITTER,
            f"Arrivals vary by {report.jitter * 1e3:.1f} ms (SD), and by {report.longest_delay * 1e3:.0f} ms at most.",
            link,
        ),
        Check("Losses", not report.lost_samples, f"{lost if report.lost_samples else 'None'}, by {shown_by}.", link),
        Check("Unit", True, f"{unit.replace('uV', 'µV')}, {basis}."),
    ]
