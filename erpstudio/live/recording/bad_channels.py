"""Marking channels bad, and good again, while a run is recorded."""

from collections.abc import Callable
from dataclasses import replace
from queue import SimpleQueue

from erpstudio.atomic import writing_in
from erpstudio.errors import UserError
from erpstudio.live.events import BadsChanged, LiveEvent, Notice
from erpstudio.processing.channels.reference import Derivation, usable_reference
from erpstudio.processing.signal import SignalInfo
from erpstudio.protocol.preprocessing import Preprocessing
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.sidecars import write_run_sidecars
from erpstudio.storage.json_files import write_json


class BadChannels:
    """A mark holds for the whole run, as it does in BIDS. It is written to disk before anything acts on it."""

    def __init__(
        self,
        info: SignalInfo,
        settings: Preprocessing,
        run: Run,
        note: Callable[[str], None],
        emit: Callable[[LiveEvent], None],
    ) -> None:
        self.info, self._settings, self._run, self._note, self._emit = info, settings, run, note, emit
        self._asked: SimpleQueue[tuple[str, bool]] = SimpleQueue()

    def ask(self, name: str, bad: bool) -> None:
        """Queue a mark, from any thread."""
        self._asked.put((name, bad))

    def apply(self) -> bool:
        """Make the marks that were asked for, or say why not. Tell whether `info` is new."""
        before = self.info
        while not self._asked.empty():
            name, bad = self._asked.get()
            try:
                self._mark(name, bad)
            except UserError as error:
                self._emit(Notice("warning", f"{name} is not marked {'bad' if bad else 'good'}. {error}"))
        return self.info is not before

    def _mark(self, name: str, bad: bool) -> None:
        if name not in self.info.eeg_names:
            raise UserError("It is not one of the EEG channels.")
        if bad == (name in self.info.bads):
            return
        bads = {*self.info.bads} ^ {name}
        info = replace(self.info, bads=tuple(one for one in self.info.ch_names if one in bads))
        Derivation(info, usable_reference(self._settings, [info]), where="Without it, the EEG")
        self._store(info)
        self.info = info
        self._note(f"{name} marked {'bad' if bad else 'good'}")
        self._emit(BadsChanged(info.bads))

    def _store(self, info: SignalInfo) -> None:
        """A run that is resumed takes its bad channels from run.json."""
        run, facts = self._run, self._run.metadata()
        with writing_in(run.root):
            write_run_sidecars(run, info)
            write_json(run.sourcedata("run.json"), {**facts, "signal": {**facts["signal"], "bads": info.bads}})
