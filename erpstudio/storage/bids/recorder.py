"""Writing a run of a BIDS study as its samples arrive."""

import itertools
import shutil
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from erpstudio import __version__
from erpstudio.atomic import GrowingFile, disk_error, encoded, write_whole, writing_in
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array, Block, Event, SignalInfo
from erpstudio.storage.bids.brainvision import marker_entries, marker_header
from erpstudio.storage.bids.event_table import COLUMNS, event_row
from erpstudio.storage.bids.finishing import RECORDING, discard_run, finish_run
from erpstudio.storage.bids.journal import journal_line
from erpstudio.storage.bids.locks import lock_run, study_locked
from erpstudio.storage.bids.participant import Participant, check_label
from erpstudio.storage.bids.paths import check_case, run_path
from erpstudio.storage.bids.run import DERIVED, STUDY_FORMAT, Run, entity
from erpstudio.storage.bids.sessions import enrol_for_session
from erpstudio.storage.bids.sidecars import write_run_sidecars, write_study_sidecars
from erpstudio.storage.bids.study import Study
from erpstudio.storage.bids.tsv import tsv_line
from erpstudio.storage.json_files import write_json

SYNC_SECONDS = 0.5  # about what a power cut can cost; a judgement, against the load on the disk
RESERVE_BYTES = 2 << 20
"""Held on the disk during a run and given back at its end, so a full disk has room for the sidecars. A judgement."""


class Recorder:
    """Claims the next run of a participant, session and task, and appends to it. One thread writes."""

    def __init__(
        self,
        study_root: Path | str,
        participant: Participant,
        task: str,
        info: SignalInfo,
        protocol_toml: str | None = None,
        schedule_json: str | None = None,
        seed: int | None = None,
        first_trial: int = 0,
        dated: bool | datetime = True,
        session: str | None = None,
    ) -> None:
        """`first_trial` is where a resumed schedule begins. `dated` is the date of EEG that was not measured now, or
        false if that is unknown.
        """
        root = Path(study_root)
        participant = participant.model_copy(update={"code": check_label(participant.code, "participant code")})
        task = check_label(task, "task name")
        session = None if session is None else check_label(session, "session name")
        started = dated.astimezone(UTC) if isinstance(dated, datetime) else datetime.now(UTC) if dated else None
        metadata = {
            "format": STUDY_FORMAT,
            "version": __version__,
            "status": RECORDING,
            "started": started and started.isoformat(),
            "signal": {**asdict(info), "sfreq": float(info.sfreq)},
            "seed": seed,
            "first_trial": first_trial,
        }
        self.info, self.n_samples = info, 0
        self._n_markers, self._n_stamped = 1, 0
        self._failure: OSError | None = None
        self._files: list[GrowingFile] = []
        self._closing = threading.Event()
        with writing_in(root), ExitStack() as undo:
            with study_locked(root):
                self._claim(root, participant.code, task, session)
                undo.callback(self._lock.release)
                undo.callback(self._abandon)
                write_json(self.run.sourcedata("run.json"), metadata)
                write_study_sidecars(root)
                self.run.vhdr.parent.mkdir(parents=True, exist_ok=True)
                enrol_for_session(Study(root), participant, session or "")
            for suffix, text in (("protocol.toml", protocol_toml), ("schedule.json", schedule_json)):
                if text is not None:
                    write_whole(self.run.sourcedata(suffix), text)
            self._open(started)
            write_run_sidecars(self.run, info)
            undo.pop_all()
        self._syncer = threading.Thread(target=self._keep_synced, name="recorder sync", daemon=True)
        self._syncer.start()

    def write(self, block: Block) -> None:
        """Append a block. After a `UserError`, `close` keeps everything before it."""
        if block.data.shape[1] and (block.first_sample, len(block.data)) != (self.n_samples, len(self.info.ch_names)):
            raise ValueError(f"a block of {block.data.shape} at {block.first_sample} cannot follow {self.n_samples}")
        try:
            if self._failure:
                raise self._failure
            if block.data.shape[1]:
                self._signal.append(np.ascontiguousarray(block.data.T, dtype="<f4").data.cast("B"))
                self.n_samples = block.stop
            self._write_events(block.events)
            if block.timestamps is not None and len(block.timestamps):
                self._write_stamps(block.first_sample, block.timestamps)
        except OSError as error:
            self._failure = error
            kept = f"The first {self.n_samples / self.info.sfreq:.1f} s of the run are kept."
            raise UserError(f"{disk_error(error, self.run.root)} {kept}") from error

    def close(self, **metadata: Any) -> None:
        """Finish the sidecars, with `metadata` in run.json. A run that got no sample is removed.

        If this fails the run counts as interrupted, and `Study.recover` can finish it later.
        """
        if self._closing.is_set():
            return
        try:
            self._stop()
            with writing_in(self.run.root):
                finish_run(self.run, "cut short" if self._failure else "finished", metadata)
        finally:
            self._lock.release()

    def discard(self) -> None:
        """Remove the run, in place of `close`: for an import that failed, and never for a measurement."""
        self._stop()
        self._abandon()
        self._lock.release()

    def _claim(self, root: Path, code: str, task: str, session: str | None) -> None:
        check_case(root, code, session)
        if shutil.disk_usage(root).free < 2 * RESERVE_BYTES:
            raise UserError(f"The disk that holds {root} is full. Free some space, or choose a folder on another disk.")
        tops = (root, root / "sourcedata", root / DERIVED)
        folder = run_path(code, task, 1, "eeg", ".vhdr", session).parent
        files = [path for top in tops for path in (top / folder).glob("sub-*")]
        taken = [Run(root, path).number for path in files if entity(path, "task").casefold() == task.casefold()]
        for number in itertools.count(max(taken, default=0) + 1):
            self.run = Run(root, root / run_path(code, task, number, "eeg", ".vhdr", session))
            if lock := lock_run(self.run):
                self._lock = lock
                return

    def _open(self, started: datetime | None) -> None:
        def create(path: Path, start: str = "") -> GrowingFile:
            self._files.append(GrowingFile(path, start))
            return self._files[-1]

        run = self.run
        run.sourcedata("reserve.tmp").write_bytes(np.random.default_rng(0).bytes(RESERVE_BYTES))  # zeros would compress
        self._signal = create(run.vhdr.with_suffix(".eeg"))
        self._journal = create(run.sourcedata("markers.jsonl"))
        self._stamps = create(run.sourcedata("timestamps.f64"))
        self._markers = create(run.vhdr.with_suffix(".vmrk"), marker_header(run, started))
        self._table = create(run.sidecar("events.tsv"), tsv_line(COLUMNS))

    def _write_events(self, events: Sequence[Event]) -> None:
        if not events:
            return
        self._journal.append(encoded("".join(map(journal_line, events))))
        inside = [event for event in events if event.sample >= 0]
        for marker in itertools.chain.from_iterable(map(marker_entries, inside)):
            self._n_markers += 1
            self._markers.append_line(marker.line(self._n_markers), comment=b";")
        rows = (event_row(event, self.info.sfreq) for event in inside)
        self._table.append(encoded("".join(tsv_line(map(row.get, COLUMNS)) for row in rows)))

    def _write_stamps(self, first_sample: int, timestamps: Array) -> None:
        unstamped = np.full(first_sample - self._n_stamped, np.nan)
        self._stamps.append(np.concatenate([unstamped, timestamps]).astype("<f8").tobytes())
        self._n_stamped = first_sample + len(timestamps)

    def _keep_synced(self) -> None:
        """On a thread of its own, because a slow disk must not hold up the amplifier."""
        closing = False
        while not closing:
            closing = self._closing.wait(SYNC_SECONDS)
            for file in self._files:
                try:
                    file.sync()
                except OSError as error:
                    self._failure = self._failure or error

    def _stop(self) -> None:
        self._closing.set()
        self._syncer.join()
        self._close_files()

    def _close_files(self) -> None:
        for file in self._files:
            with suppress(OSError):  # a network disk reports here what `sync` has already met
                file.close()

    def _abandon(self) -> None:
        self._close_files()
        with suppress(OSError, UserError):  # what stays behind is an empty interrupted run, which recovery removes
            discard_run(self.run)
