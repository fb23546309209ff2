"""Writing a whole simulated study, as if each participant had sat through the protocol."""

import shutil
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from joblib import cpu_count
from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from erpstudio.acquisition.simulated.participant import simulate_recording
from erpstudio.acquisition.source import Simulation
from erpstudio.analysis.erp.run_averages import save_run_averages
from erpstudio.atomic import writing_in
from erpstudio.errors import UserError
from erpstudio.processing.channels.headsets import CAPS
from erpstudio.progress import Progress, silent
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.demo_forms import with_trials
from erpstudio.protocol.loading import protocol_text
from erpstudio.protocol.schedule import EYE_SECONDS, LEAD_IN, Schedule, make_schedule, presentation_of
from erpstudio.protocol.speller import grid_marker
from erpstudio.storage.bids.participant import Participant, nearest_label
from erpstudio.storage.bids.recorder import Recorder

PARTICIPANTS, ELECTRODES, SFREQ = 21, 122, 512.0
"""The size of the study of Leoni et al. (2021), with the rate in Hz."""
MAX_PARTICIPANTS = 10_000
"""A judgement. It also spaces the participants' seeds, so changing it changes what a seed simulates."""
_BLOCK_SECONDS, _MAX_WRITERS = 8, 4
"""Judgements that only bound memory."""
_MAX_FREE_DISK_SHARE = 0.9  # a judgement

_SentMarker = tuple[float, str, dict[str, Any]]


def cap_of(count: int, protocol: Protocol) -> tuple[str, ...]:
    """Return so many electrodes of a 10-5 cap, and those that the protocol takes for its reference."""
    extra = protocol.processing.reference_electrodes
    names = dict.fromkeys((*CAPS["10-20 (19)"], *CAPS["10-5 (128)"]))
    scalp = [name for name in names if name not in ("M1", "M2", *extra)]
    if not 1 <= count <= len(scalp):
        raise UserError(f"The simulated cap has 1 to {len(scalp)} electrodes, and not {count}.")
    first = ("Oz", "Pz", "Cz", "P7", "P8", "Fz", "T7", "T8")  # so that a small cap still sees every response
    return (*list(dict.fromkeys((*(name for name in first if name in scalp), *scalp)))[:count], *extra)


def simulate_study(
    root: Path | str,
    protocol: Protocol,
    *,
    participants: int = PARTICIPANTS,
    trials: int | None = None,
    ch_names: Sequence[str] | None = None,
    sfreq: float = SFREQ,
    effect: float = 1.0,
    seed: int = 0,
    averages: bool = False,
    progress: Progress = silent,
) -> list[Path]:
    """Write a BIDS study in a new folder, or with `averages` only each participant's ERPs. Return the files.

    `trials` is for each participant; left out, the protocol's number. At an `effect` of zero no class differs.
    """
    root, protocol = Path(root), protocol if trials is None else with_trials(protocol, trials)
    if not 1 <= participants <= MAX_PARTICIPANTS or (trials is not None and trials < 1) or seed < 0:
        raise UserError(
            f"Simulate 1 to {MAX_PARTICIPANTS} participants with 1 or more trials, from a seed of 0 or more."
        )
    try:
        simulation = Simulation(ch_names=tuple(ch_names or cap_of(ELECTRODES, protocol)), sfreq=sfreq, effect=effect)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(f"The simulation's {problem['loc'][0]} is out of range. {problem['msg']}.") from error
    epochs = sum(spec.tmax - spec.tmin for spec in protocol.processing.epochs.values()) * len(protocol.classes)
    seconds = epochs if averages else _session(protocol, make_schedule(protocol, seed))[1]
    _prepare_folder(root, 4 * participants * seconds * sfreq * len(simulation.ch_names or ()))

    stopped = threading.Event()
    write = partial(_write_participant, root, protocol, simulation, averages, stopped)
    codes = [f"sim{number:0{max(len(str(participants)), 2)}}" for number in range(1, participants + 1)]
    seeds = range(seed * MAX_PARTICIPANTS, seed * MAX_PARTICIPANTS + participants)
    files: list[Path] = []
    with threadpool_limits(1), ThreadPoolExecutor(min(cpu_count(), _MAX_WRITERS)) as threads:
        try:
            progress("Simulating participants", 0, participants)
            for done, written in enumerate(threads.map(write, codes, seeds), 1):
                files += written
                progress("Simulating participants", done, participants)
        finally:
            stopped.set()
    return files


def _prepare_folder(root: Path, size: float) -> None:
    with writing_in(root):
        if root.exists() and (not root.is_dir() or any(root.iterdir())):
            raise UserError(f"{root} is not empty, and simulated data must not mix with other data. Name a new folder.")
        root.mkdir(parents=True, exist_ok=True)
        free = shutil.disk_usage(root).free
    if size > _MAX_FREE_DISK_SHARE * free:
        raise UserError(
            f"That study takes {size / 1e9:.1f} GB, and the disk has {free / 1e9:.1f} GB free. "
            "Ask for fewer participants, trials or electrodes, or only for `averages`."
        )


def _session(protocol: Protocol, schedule: Schedule) -> tuple[list[_SentMarker], float]:
    """Return the markers that the presenter would send, without breaks or free use, and the session's length."""
    shown, now, run = presentation_of(protocol), LEAD_IN, None
    sent: list[_SentMarker] = []
    keyboard = protocol.keyboard
    if protocol.speller:
        sent.append((0.0, grid_marker(protocol.speller.rows), {}))
    for movement in schedule.eye_movements:
        sent.append((now, f"{markers.EYES}/{movement}", {"duration": EYE_SECONDS[0]}))
        now += sum(EYE_SECONDS)
    after = max(spec.tmax for spec in protocol.processing.epochs.values()) + LEAD_IN
    for index, trial in enumerate(schedule.trials):
        if trial.label == markers.FREE:
            continue
        if trial.run != run:
            sent.append((now, markers.RUN_START, {"run": (run := trial.run)}))
            now += LEAD_IN
        details: dict[str, Any] = {"trial": index, "duration": shown.duration, "modality": trial.modality}
        if (spec := protocol.classes.get(trial.shows)) and spec.frequency:
            details |= {"frequency": spec.frequency, "phase": spec.phase}
        if keyboard:
            sent.append((now, trial.label, {"trial": index}))
            for number, flash in enumerate(trial.flashes):
                at = now + shown.cue + number * (shown.duration + trial.interval)
                sent.append((at, flash, details | {"attended": keyboard.class_of(flash, trial.shows)}))
        else:
            sent.append((now, trial.label, details))
        if shown.imagery and trial.label != markers.CATCH:
            imagined = f"{protocol.processing.phases[1]}/{trial.label}"
            sent.append((now + shown.duration + trial.gap, imagined, details | {"duration": shown.imagery.duration}))
        now += trial.seconds
    return sent, now + after


def _write_participant(
    root: Path, protocol: Protocol, base: Simulation, averages: bool, stopped: threading.Event, code: str, seed: int
) -> list[Path]:
    """Simulate one participant. A run that is stopped early is removed."""
    if stopped.is_set():
        return []
    schedule = make_schedule(protocol, seed)
    recording = simulate_recording(base.model_copy(update={"seed": seed}), *_session(protocol, schedule))
    if averages:
        paths = {
            phase: root / f"sub-{code}_desc-{nearest_label(phase)}_ave.fif" for phase in protocol.processing.phases
        }
        save_run_averages(recording, protocol, paths.__getitem__, for_decoding=True)
        return [path for path in paths.values() if path.exists()]
    task, texts = nearest_label(protocol.name), (protocol_text(protocol), schedule.model_dump_json())
    recorder = Recorder(root, Participant(code=code), task, recording.info, *texts, seed, dated=False)
    try:
        for block in recording.blocks(round(_BLOCK_SECONDS * recording.info.sfreq)):
            if stopped.is_set():
                break
            recorder.write(block)
    finally:
        if recorder.n_samples == recording.n_samples:
            recorder.close()
        else:
            recorder.discard()
    return [recorder.run.vhdr]
