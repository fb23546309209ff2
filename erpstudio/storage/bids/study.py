"""A BIDS study on disk: its runs and participants, its free space, and recovery after a crash."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from erpstudio.atomic import writing_in
from erpstudio.errors import UserError, listing
from erpstudio.paradigms import PARADIGMS
from erpstudio.processing.signal import SignalInfo
from erpstudio.storage.bids.changes.exclusions import Exclusions
from erpstudio.storage.bids.finishing import RECORDING, finish_run
from erpstudio.storage.bids.locks import lock_run, wait_for_changes
from erpstudio.storage.bids.participant import Participant, nearest_label
from erpstudio.storage.bids.run import IMPORTED, Run
from erpstudio.storage.bids.sidecars import read_participants

PRESET_OF_TASK = {nearest_label(name): name for name in PARADIGMS}
"""The preset that reads runs which hold no protocol, by the task in their names."""

_SIGNAL_SUFFIXES = (".vhdr", ".edf", ".bdf", ".set")
# These are judgements.
_SPARE_BYTES = 200e6  # left for models, reports and the system
_UNPLANNED_SECONDS = 3600.0  # assumed of a run without a schedule
_RECOVERY_TIMEOUT = 1.0  # seconds; whoever looks for interrupted runs holds each one's lock for a moment


@dataclass(frozen=True)
class Recovery:
    """What was saved of an interrupted run, and what is needed to go on with it in a new one."""

    run: Run
    participant: Participant
    seconds: float
    """Of EEG. At zero nothing had been recorded, and the run is gone."""
    next_trial: int
    """The place in the schedule after the last trial that was recorded to its end."""
    seed: int | None
    """With `run.protocol()` it gives the schedule again."""
    n_trials: int | None
    """In the whole schedule, if there was one."""
    info: SignalInfo


class Study:
    """A study's folder, which need not exist yet. Looking at it only undoes a change that a crash cut short."""

    def __init__(self, root: Path | str) -> None:
        self.root = Path(root)

    @property
    def exists(self) -> bool:
        """Whether the folder is a BIDS study already."""
        return (self.root / "dataset_description.json").is_file()

    def runs(self) -> list[Run]:
        """Return the runs by participant, session, task and number."""
        wait_for_changes(self.root)
        files = [*self.root.glob("sub-*/eeg/sub-*_eeg.*"), *self.root.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
        runs = [Run(self.root, path) for path in files if path.suffix.lower() in _SIGNAL_SUFFIXES]
        return sorted(runs, key=lambda run: (run.subject, run.vhdr.parent, run.task, run.number, run.name))

    def imported(self) -> list[Path]:
        """Return the files of epochs and averages that were imported. They count among the study's inputs."""
        return sorted((self.root / IMPORTED).glob("sub-*/**/eeg/sub-*.fif"))

    def all_runs(self) -> list[Run]:
        """Return the runs, and after them the imported epochs and averages."""
        return [*self.runs(), *(Run(self.root, path) for path in self.imported())]

    def exclusions(self) -> Exclusions:
        """Return what analyses leave out."""
        wait_for_changes(self.root)
        return Exclusions.read(self.root)

    def included_runs(self, task: str) -> list[Run]:
        """Return the runs of a task that are not excluded."""
        exclusions = self.exclusions()
        return [run for run in self.runs() if run.task == task and not exclusions.covering(run)]

    def enrolled(self) -> dict[str, Participant]:
        """Return everyone in participants.tsv or with any EEG, by code."""
        return {one.code: one for one in self.participants()} | read_participants(self.root)

    def known_code(self, text: str) -> str:
        """Return a participant's code, less any ``sub-``, and refuse one that the study does not have."""
        if not self.exists:
            raise UserError(f"{self.root} is not a study. Give the folder that holds dataset_description.json.")
        code, known = text.strip().removeprefix("sub-"), self.enrolled()
        if code not in known:
            raise UserError(f"{self.root} has no participant {code[:60]}. It has {listing(sorted(known))}.")
        return code

    def participants(self) -> list[Participant]:
        """Return everyone who has any EEG, by code."""
        codes = {run.subject for run in self.all_runs()}
        known = read_participants(self.root)
        return [known.get(code) or Participant(code=code) for code in sorted(codes)]

    def interrupted(self) -> list[Run]:
        """Return the runs whose recorder died, oldest first. One that is still being recorded is not among them."""
        found = []
        with suppress(UserError):
            wait_for_changes(self.root)
        for claim in self.root.glob("sourcedata/sub-*/**/eeg/sub-*_run.json"):
            folder = self.root / claim.parent.relative_to(self.root / "sourcedata")
            run = Run(self.root, folder / f"{claim.name.removesuffix('_run.json')}_eeg.vhdr")
            try:
                if run.metadata().get("status") == RECORDING and (lock := lock_run(run)):
                    metadata = run.metadata()  # it may have finished between the look and the lock
                    lock.release()
                    if metadata.get("status") == RECORDING:
                        found.append((metadata["started"] or "", run))
            except (OSError, UserError):  # read-only, or a later release's: nothing that could be mended from here
                continue
        return [run for _, run in sorted(found, key=lambda pair: pair[0])]

    def recover(self, run: Run) -> Recovery:
        """Finish an interrupted run's sidecars. Of a run that is finished already, only tell where to go on."""
        with writing_in(self.root):
            lock = lock_run(run, _RECOVERY_TIMEOUT)
            if lock is None:
                raise UserError(f"{run.name} is still being recorded by another ERP Studio. Stop it there first.")
            try:
                metadata = run.metadata()
                if not metadata:
                    raise UserError(f"ERP Studio keeps no record of {run.name}, so it cannot resume it. Start anew.")
                if metadata["status"] == RECORDING:
                    metadata = finish_run(run, "recovered", {})
            finally:
                lock.release()
        signal: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in metadata["signal"].items()
        }
        return Recovery(
            run=run,
            participant=read_participants(self.root).get(run.subject) or Participant(code=run.subject),
            seconds=metadata["seconds"],
            next_trial=metadata["next_trial"],
            seed=metadata["seed"],
            n_trials=run.n_scheduled() or None,
            info=SignalInfo(**signal),
        )

    def disk_free(self) -> int:
        """Return the free bytes of the disk that holds the study, or would; 0 if it is gone."""
        root = self.root.absolute()
        for folder in (root, *root.parents):
            try:
                return shutil.disk_usage(folder).free
            except OSError:
                continue
        return 0

    def space_warning(self, info: SignalInfo, seconds: float | None = None) -> str | None:
        """Warn if so many more seconds of a signal, or an hour, would leave the disk nearly full."""
        # A sample is a float32 for each channel, and a float64 timestamp.
        rate, free = (4 * len(info.ch_names) + 8) * info.sfreq, self.disk_free()
        if free >= rate * (_UNPLANNED_SECONDS if seconds is None else seconds) + _SPARE_BYTES:
            return None
        return (
            f"The disk that holds {self.root} is nearly full: {free / 1e6:.0f} MB are free, enough for "
            f"{free / rate / 60:.0f} minutes of this signal at most. Free some space, or use another disk."
        )
