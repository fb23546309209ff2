"""From any format's parsed file to a recording or stored epochs: sidecars, overrides, gaps, markers and warnings."""

from dataclasses import replace

import numpy as np

from erpstudio.errors import UserError
from erpstudio.processing.labels import trigger_code
from erpstudio.processing.signal import Array, Event, Recording, SignalInfo, StoredEpochs
from erpstudio.processing.triggers import Echoes
from erpstudio.protocol import markers
from erpstudio.storage.readers import bids_sidecars as bids
from erpstudio.storage.readers import event_files
from erpstudio.storage.readers.channel_checks import (
    read_excerpt,
    retyped_factor,
    signal_info,
    volts_per_unit,
    warn_of_flat,
)
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import (
    MIN_EEG_SFREQ,
    VOLTAGES,
    Annotation,
    Epoching,
    ParsedFile,
    check_limits,
    check_marker_count,
)
from erpstudio.storage.readers.pauses import distinct_pauses, name_pauses
from erpstudio.storage.readers.timeline import INFERRED, SampleGrid, sample_grid
from erpstudio.storage.readers.triggers import line_events

# These are judgements.
_MIN_START_STEP = 1e-3  # volts; a smaller step from a first row of zeros is left unmarked
_MIN_SPAN = 1.5  # samples; many programs give every marker the length of one, which is no duration


def assemble(parsed: ParsedFile, options: ReadOptions) -> Recording | StoredEpochs:
    """Finish reading a file."""
    if parsed.n_samples < 1:
        raise UserError(f"{parsed.path} holds no samples. Copy it again from where it was recorded.")
    check_limits(parsed.path, len(parsed.ch_names), options.rate or parsed.sfreq or MIN_EEG_SFREQ)
    name_pauses(parsed)  # before a file of events takes the place of all other markers
    _apply_sidecars(parsed, options)
    name_pauses(parsed)
    grid = sample_grid(parsed, options.rate)
    excerpt = read_excerpt(parsed)
    info = signal_info(parsed, options, excerpt, grid.sfreq)
    eeg = [row for row, kind in enumerate(info.ch_types) if kind == "eeg"]
    usual = np.array([parsed.to_usual_unit(row) for row in range(len(excerpt))])
    good = (excerpt * usual[:, None])[[row for row in eeg if info.ch_names[row] not in info.bads]]
    warn_of_flat(parsed, info.good_names, good)
    unit = volts_per_unit(parsed, options, good)
    scales = [
        unit * usual[row] if kind in VOLTAGES else 1 / parsed.multiplier(row) for row, kind in enumerate(info.ch_types)
    ]
    for row, kind in enumerate(info.ch_types):
        if kind in VOLTAGES and not options.unit and options.scale == 1:
            scales[row] *= retyped_factor(parsed, row, excerpt[row] * usual[row], unit)
    column, unscaled = np.array(scales)[:, None], np.allclose(scales, 1, rtol=1e-12, atol=0)
    if grid.sfreq < MIN_EEG_SFREQ:
        parsed.warnings.append(f"{grid.sfreq:g} Hz is too slow for EEG. If the true rate is higher, give `rate`.")

    def read_rows(start: int, stop: int) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            data = parsed.read(start, stop, None)
            return np.array(data if unscaled else data * column, dtype=np.float32, order="C")

    def read(start: int, stop: int) -> Array:
        start, stop = max(int(start), 0), min(int(stop), grid.n_samples)
        return grid.fill(read_rows, start, stop) if start < stop else np.empty((len(column), 0), dtype=np.float32)

    if parsed.epoching:
        return _stored_epochs(parsed, parsed.epoching, info, read_rows(0, parsed.n_samples))
    if not np.isfinite(good).all():
        parsed.warnings.append("Some samples are missing (NaN). Trials that hold them are rejected.")
    events = _events(parsed, grid, [row for row, kind in enumerate(info.ch_types) if kind == "stim"])
    if not parsed.native and _starts_with_zeros(excerpt[eeg] * column[eeg]):
        events = tuple(sorted([Event(1, markers.ZEROS_END, 0, {INFERRED: True}), *events], key=lambda one: one.sample))
    to_volts = {
        name: unit * usual[row] * parsed.multiplier(row)
        for row, name in enumerate(info.ch_names)
        if info.ch_types[row] == "misc" and parsed.is_voltage(row)
    }
    return Recording(parsed.path, info, grid.n_samples, events, read, tuple(parsed.warnings), to_volts)


def _starts_with_zeros(volts: Array) -> bool:
    """OpenBCI's boards send a row of zeros first. From there to an offset of 100 mV, a filter would ring for long."""
    return volts.shape[1] > 1 and not volts[:, 0].any() and bool((np.abs(volts[:, 1]) > _MIN_START_STEP).any())


def _apply_sidecars(parsed: ParsedFile, options: ReadOptions) -> None:
    if bids.is_bids_name(parsed.path):
        bids.apply_sidecars(parsed, options)
    if parsed.epoching:
        return
    if options.events_file:
        event_files.use_events(parsed, options.events_file, options)
    elif parsed.use_triggers and (found := event_files.companion(parsed.path)):
        event_files.use_events(parsed, found, options)


def _stored_epochs(parsed: ParsedFile, epoching: Epoching, info: SignalInfo, joined: Array) -> StoredEpochs:
    data = np.ascontiguousarray(joined.reshape(len(joined), len(epoching.labels), -1).transpose(1, 0, 2))
    kept = sorted(set(range(len(data))) - set(epoching.flagged))
    if not kept:
        raise UserError(f"Every epoch of {parsed.path} is marked as an artefact. Clear the marks, and save it again.")
    if len(kept) < len(data):
        parsed.warnings.append(
            f"{len(data) - len(kept)} of its {len(data)} epochs are marked as artefacts, and are left out."
        )
        data = data[kept]
    return StoredEpochs(
        parsed.path,
        info,
        data,
        epoching.tmin,
        tuple(epoching.labels[index] for index in kept),
        epoching.averaged,
        tuple(epoching.n_averaged[index] if epoching.n_averaged else 1 for index in kept),
        epoching.onsets and tuple(epoching.onsets[index] for index in kept),
        tuple(parsed.warnings),
    )


def _events(parsed: ParsedFile, grid: SampleGrid, trigger_rows: list[int]) -> tuple[Event, ...]:
    """Gather the markers of every kind, in order of time."""
    check_marker_count(parsed.path, len(parsed.events) + len(parsed.annotations) + len(parsed.external_annotations))
    # A file's own times count its samples at its own rate, whatever rate the user gives.
    clock = replace(grid, sfreq=parsed.sfreq or grid.sfreq)
    sources = [[_on_grid(event, grid) for event in parsed.events]]
    for stream in sorted({one.source for one in parsed.annotations}):
        sources.append(_annotation_events([one for one in parsed.annotations if one.source == stream], clock))
    sources.append(_annotation_events(parsed.external_annotations, replace(clock, knots=None)))
    # Programs often copy a trigger channel's codes into annotations, under names.
    named = {
        event.sample
        for source in sources
        for event in source
        if not (markers.is_housekeeping(event.label) or trigger_code(event.label))
    }
    for line in line_events(parsed, trigger_rows, clock.sfreq):
        placed = (_on_grid(event, grid) for event in line)
        sources.append([one for one in placed if one.sample not in named or markers.is_bad_span(one.label)])
    events = _merge_sources(sources, clock.sfreq, parsed.warnings)
    if not parsed.native:
        events = distinct_pauses(events, grid.gaps, grid.n_samples)
    inside = [one for one in events if 0 <= one.sample < grid.n_samples + parsed.native]
    if len(inside) < len(events):
        outside = len(events) - len(inside)
        parsed.warnings.append(f"{outside} of its {len(events)} markers lie outside the EEG, and are left out.")
    return tuple(sorted([*grid.gaps, *inside], key=lambda event: event.sample))


def _merge_sources(sources: list[list[Event]], sfreq: float, warnings: list[str]) -> list[Event]:
    """Merge the markers of several streams and channels, in order of time."""
    merged = sorted(
        ((event, number) for number, own in enumerate(sources) for event in own), key=lambda one: one[0].sample
    )
    if sum(map(bool, sources)) < 2:
        return [event for event, _ in merged]
    echoes = Echoes()
    events = [
        event
        for event, number in merged
        if markers.is_bad_span(event.label) or not echoes.is_echo(number, event.sample / sfreq, event.label)
    ]
    warnings += echoes.warnings
    return events


def _on_grid(event: Event, grid: SampleGrid) -> Event:
    return event if grid.indices is None else replace(event, sample=grid.sample_of(event.sample))


def _annotation_events(found: list[Annotation], clock: SampleGrid) -> list[Event]:
    samples = clock.samples_at(np.nan_to_num([one.time for one in found], nan=-1e12).clip(-1e12, 1e12))
    events = []
    for one, sample in zip(found, map(int, samples), strict=True):
        length = min(one.duration * clock.sfreq, clock.n_samples) if one.duration > 0 else 0
        if markers.is_bad_span(one.label):
            events.append(Event(sample, one.label, round(length)))
        else:
            details = {"duration": length / clock.sfreq, **one.details} if length > _MIN_SPAN else one.details
            events.append(Event(sample, one.label, details=details))
    return events
