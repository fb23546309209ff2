"""A session's stimuli: the schedule, and the presenter that shows it, started again if it dies."""

import secrets
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from erpstudio.errors import UserError
from erpstudio.live.config import SessionConfig
from erpstudio.live.events import Decided, LiveEvent, Notice, Spelling
from erpstudio.live.presenter.process import PresenterProcess
from erpstudio.paradigms.ssvep import REST
from erpstudio.protocol.presenter.messages import PresenterStatus
from erpstudio.protocol.schedule import make_schedule
from erpstudio.storage.bids.study import Run

_MAX_TAIL, _TAIL_MARGIN = 3.0, 0.5  # seconds of the last epoch that are waited for, and beyond them; judgements


class PresenterController:
    """Every presenter of one session uses one stream name, so that open inlets pick up its successor."""

    def __init__(self, setup: SessionConfig, emit: Callable[[Notice], None]) -> None:
        protocol, options = setup.protocol, setup.presenter
        assert protocol and options
        if protocol.presentation is None:
            raise UserError(f"The protocol {protocol.name} has no stimuli to show. Take its markers from a stream.")
        if setup.participant.photosensitive and protocol.flickers:
            raise UserError(
                "This participant is marked photosensitive, so flicker is refused. Choose another protocol."
            )
        self._protocol, self._emit = protocol, emit
        self._options = options.model_copy(update={"line_freq": options.line_freq or setup.source.line_freq})
        self.schedule = make_schedule(protocol, secrets.randbelow(2**31) if setup.seed is None else setup.seed)
        self.stream_name = f"ERP Studio markers {uuid.uuid4().hex[:8]}"
        self.nobody_to_restart = options.unattended and not options.watched
        self.tail = min(max(spec.tmax for spec in protocol.processing.epochs.values()), _MAX_TAIL) + _TAIL_MARGIN
        """Seconds to go on recording after the last stimulus, for its epoch."""
        self._n_presenters, self._earlier_dropped = 1, 0
        self.presenter = self._new_presenter(setup.first_trial)

    @property
    def status(self) -> PresenterStatus:
        """The presenter's. With a real participant the stop key, perhaps hit by accident, ends only the stimuli."""
        status = self.presenter.status
        interrupted = status.state == "done" and status.error and not self._options.unattended
        return status.model_copy(update={"state": "dead"}) if interrupted else status

    @property
    def dropped_frames(self) -> int:
        """Over all its presenters."""
        return self._earlier_dropped + self.presenter.status.dropped_frames

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Let the presenter load while the body runs, and then wait until it has."""
        with ThreadPoolExecutor(1) as pool:
            loading = pool.submit(self.presenter.start)
            try:
                yield
            except BaseException:
                self.presenter.stop()
                raise
            loading.result()

    def begin(self, run: Run) -> None:
        """Start the stimuli. Each presenter has a frame log of its own."""
        which = f"desc-presenter{self._n_presenters}_" if self._n_presenters > 1 else ""
        self.presenter.begin(run.sourcedata(f"{which}frames.tsv"))

    def follow(self, event: LiveEvent) -> None:
        """Tell the presenter what the participant should see of the decoder's work."""
        if isinstance(event, Spelling) and event.ended:
            if not event.selection.cue:
                self.presenter.end_selection(event.selection.trial, event.symbol, event.text)
            elif event.calibrated:
                self.presenter.end_calibration()
        elif isinstance(event, Decided) and event.free and event.name != REST and not self._protocol.traits.selects:
            self.presenter.feedback(event.name, event.command)

    def restart(self, run: Run) -> None:
        """Replace a dead presenter with one for the trials that are left, which loads in the background."""
        last = self.status
        if last.state != "dead":
            return
        self.presenter.stop()
        self._n_presenters += 1
        self._earlier_dropped += last.dropped_frames
        self.presenter = self._new_presenter(last.trials_done)

        def load() -> None:
            try:
                self.presenter.start()
                self.begin(run)
            except UserError as error:
                if self.presenter.status.state == "dead":  # and not merely stopped while it loaded
                    self._emit(Notice("alarm", f"The presenter could not be restarted. {error}", "presenter"))

        threading.Thread(target=load, name="presenter restart", daemon=True).start()

    def close(self) -> None:
        """Stop the presenter, and wait for its process to end."""
        self.presenter.stop()
        self.presenter.join()

    def _new_presenter(self, first_trial: int) -> PresenterProcess:
        return PresenterProcess(self._protocol, self.schedule, self._options, self.stream_name, first_trial=first_trial)
