"""The timing test: read flashes or clicks back through the amplifier, and compare them with their markers."""

import contextlib
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from erpstudio.acquisition.source import Source, SourceSettings
from erpstudio.diagnostics.stored_lags import StoredLag, store_lag
from erpstudio.errors import UserError, listing
from erpstudio.live.presenter.process import PresenterJob
from erpstudio.processing.signal import Array
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.presenter.messages import PresenterRequest
from erpstudio.protocol.presenter.options import PresenterOptions

# These are judgements.
FLASHES = (10, 1000)
"""The fewest and the most that a test may have."""
_BEFORE, _AFTER, _BASELINE = 0.1, 0.25, 0.04  # seconds around a marker, and of the level before the light
_MIN_SNR = 8.0
"""How many times the noise a flash must be."""
_MIN_SHARE_SEEN = 0.8  # of the flashes; with fewer, the sensor is not trusted
_MAX_SILENCE = 10.0  # seconds without samples after which the amplifier counts as gone


@dataclass(frozen=True)
class Timing:
    """The result of a timing test, in seconds."""

    lag: float
    """The mean time from a marker to half of the sensor's swing."""
    jitter: float
    """The standard deviation, which includes the rounding of markers to samples."""
    shortest: float
    longest: float
    n_seen: int
    n_flashes: int
    sfreq: float
    refresh_rate: float = 0.0
    vsync: bool = False
    simulated: bool = False
    stored: bool = False
    warnings: tuple[str, ...] = ()


def estimate_lag(sensor: Array, onsets: Sequence[int], sfreq: float, sound: bool = False) -> Timing:
    """Find each flash in a sensor's signal, whichever way it swings, near the sample of its marker."""
    before, after, quiet = (max(round(seconds * sfreq), 2) for seconds in (_BEFORE, _AFTER, _BASELINE))
    cuts = [sensor[onset - before : onset + after] for onset in onsets if before <= onset <= len(sensor) - after]
    epochs = np.array([cut for cut in cuts if np.isfinite(cut).all()], dtype=float).reshape(-1, before + after)
    lags = []
    if len(epochs):
        epochs -= epochs[:, :quiet].mean(axis=1, keepdims=True)
        typical = np.median(epochs, axis=0)
        # An AC-coupled sensor swings back as the light goes off, so the first swing is the one that counts.
        sign = np.sign(typical[np.argmax(np.abs(typical) >= np.abs(typical).max() / 2)])
        half = (sign * typical).max() / 2
        if 2 * half > _MIN_SNR * np.median(epochs[:, :quiet].std(axis=1)):
            for epoch in sign * epochs:
                if (i := int(np.argmax(epoch >= half))) >= quiet:
                    lags.append((i - (epoch[i] - half) / (epoch[i] - epoch[i - 1]) - before) / sfreq)
    if len(lags) < max(_MIN_SHARE_SEEN * len(onsets), 2):
        cure = "Hold it on the flashing square, shield it from room light, and check that it is on that channel."
        if sound:
            cure = "Check the cable from the sound output to that channel, and raise the volume."
        raise UserError(
            f"The sensor showed {len(lags)} of {len(onsets)} {'clicks' if sound else 'flashes'} within "
            f"{1000 * _AFTER:g} ms of their markers. {cure}"
        )
    mean, spread = float(np.mean(lags)), float(np.std(lags, ddof=1))
    return Timing(mean, spread, float(min(lags)), float(max(lags)), len(lags), len(onsets), sfreq)


def _sensor_row(names: Sequence[str], channel: str | None, sound: bool) -> int:
    if channel is None:
        words = ("audio", "sound") if sound else ("photo", "light")
        rows = [row for row, name in enumerate(names) if any(word in name.casefold() for word in words)]
    else:
        rows = [row for row, name in enumerate(names) if name.casefold() == channel.casefold()]
    if len(rows) != 1:
        problem = f"The amplifier has no channel {channel}." if channel else "Which channel has the sensor?"
        raise UserError(f"{problem} Choose one of {listing(names, 40)}.")
    return rows[0]


def _record(
    source: Source, row: int, presenter: PresenterJob, n: int, what: str, progress: Progress
) -> tuple[Array, list[int]]:
    """Return the sensor's signal and the flashes' samples, once the last flash is in."""
    pieces: list[Array] = []
    onsets: list[int] = []
    heard, ending = time.monotonic(), None
    while ending is None or time.monotonic() < ending:
        if block := source.read(0.1):
            pieces.append(block.data[row].copy())
            onsets += [event.sample for event in block.events if event.label == markers.FLASH]
            heard = time.monotonic() if block.data.size else heard
            if len(onsets) >= n and block.stop > onsets[-1] + _AFTER * source.info.sfreq + 1:
                break
        if presenter.status.error:
            raise UserError(presenter.status.error)
        if time.monotonic() - heard > _MAX_SILENCE:
            raise UserError("The amplifier stopped sending during the timing test. Check it, and try again.")
        if ending is None and presenter.status.state == "done":
            ending = time.monotonic() + _MAX_SILENCE
        progress(what, min(len(onsets), n), n)
    return np.concatenate(pieces or [np.zeros(0)]), onsets


def measure_lag(
    settings: SourceSettings,
    options: PresenterOptions,
    channel: str | None = None,
    n_flashes: int = 100,
    store: bool = True,
    progress: Progress = silent,
    sound: bool = False,
) -> Timing:
    """Run the test, and store the lag for this screen and amplifier. A simulated sensor's is never stored.

    With `sound`, the channel carries the sound card's output, and the lag is that of sounds.
    """
    from erpstudio.acquisition.registry import open_source

    if not FLASHES[0] <= n_flashes <= FLASHES[1]:
        raise UserError(f"A timing test has {FLASHES[0]} to {FLASHES[1]} flashes.")
    if settings.is_replay:
        raise UserError("A replay cannot see this screen. Use an amplifier with a light sensor.")
    name = f"erpstudio-timing-{uuid.uuid4().hex[:8]}"
    uncorrected = options.model_copy(update={"sound_lag": 0.0})
    presenter = PresenterJob(PresenterRequest(options=uncorrected, stream_name=name, flashes=n_flashes, clicks=sound))
    try:
        presenter.start()
        with contextlib.closing(open_source(settings.model_copy(update={"markers": (f"lsl:{name}",)}))) as source:
            row = _sensor_row(source.info.ch_names, channel, sound)
            presenter.begin()
            sensor, onsets = _record(source, row, presenter, n_flashes, "Clicks" if sound else "Flashes", progress)
            warnings = (*presenter.take_warnings(), *source.take_warnings())
    finally:
        presenter.stop()
        presenter.join()
    status, simulated = presenter.status, source.info.kind != "real"
    timing = replace(
        estimate_lag(sensor, onsets, source.info.sfreq, sound),
        refresh_rate=status.refresh_rate or 0.0,
        vsync=status.timing_verified,
        simulated=simulated,
        stored=store and not simulated,
        warnings=warnings,
    )
    if timing.stored:
        store_lag(
            StoredLag(
                screen=options.screen,
                fullscreen=options.fullscreen,
                source=settings.source,
                lag=timing.lag,
                jitter=timing.jitter,
                refresh_rate=timing.refresh_rate,
                date=datetime.now(UTC).date().isoformat(),
                sound=sound,
            )
        )
    return timing
