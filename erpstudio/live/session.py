"""One recording from start to finish."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from queue import SimpleQueue
from typing import TYPE_CHECKING

from erpstudio.acquisition.registry import open_source
from erpstudio.acquisition.source import Source
from erpstudio.errors import Cancelled, UserError
from erpstudio.live.config import SessionConfig
from erpstudio.live.events import Finished, LiveEvent, Notice, Started, Status
from erpstudio.live.presenter.controller import PresenterController
from erpstudio.live.recording.bad_channels import BadChannels
from erpstudio.live.recording.capture import MAX_SILENCE, Capture
from erpstudio.live.recording.processor import Processor, prompt_threads
from erpstudio.live.recording.replay import open_replay, release_replay
from erpstudio.live.recording.run_markers import RunMarkers
from erpstudio.live.recording.supervisor import Supervisor
from erpstudio.processing.channels.montage import map_positions
from erpstudio.processing.signal import Block, Recording, SignalInfo
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.loading import protocol_text
from erpstudio.protocol.lsl import load_lsl, reaches_network
from erpstudio.storage.bids.locks import results_pending
from erpstudio.storage.bids.recorder import Recorder
from erpstudio.storage.bids.study import Run

if TYPE_CHECKING:
    from erpstudio.live.decoder.online import LiveDecoding
    from erpstudio.live.decoder.preparation import PreparedDecoder
    from erpstudio.live.recording.monitor import Monitor
    from erpstudio.live.training.process import Trainer

logger = logging.getLogger(__name__)

# These are judgements, in seconds.
_POLL_INTERVAL = 0.2  # between polls of the recording
_LEAD_IN = 1.5  # of EEG before the first stimulus, for the filters and the first baseline


class Session:
    """Runs a `SessionConfig` on threads of its own, and tells subscribers what happens. Only `wait` blocks."""

    def __init__(self, setup: SessionConfig) -> None:
        self.setup = setup
        self._subscribers: list[Callable[[LiveEvent], None]] = []
        self._requests: SimpleQueue[Callable[[Run], None]] = SimpleQueue()
        self._stopping, self._over = threading.Event(), threading.Event()
        self._result = Finished(setup.study, None)
        self._status = Status("starting")
        self._stimuli: PresenterController | None = None
        self._decoding: LiveDecoding | None = None
        self._trainer: Trainer | None = None
        self._capture: Capture | None = None
        self._supervisor: Supervisor | None = None
        self._bad_channels: BadChannels | None = None
        self._markers: RunMarkers | None = None
        self._errors: set[str] = set()

    def subscribe(self, callback: Callable[[LiveEvent], None]) -> None:
        """Call back with every event. The callback runs on the session's threads, so it must be quick."""
        self._subscribers = [*self._subscribers, callback]

    def start(self) -> None:
        """Begin. A failure arrives as `Finished.error`."""
        threading.Thread(target=self._run, name="session", daemon=True).start()

    def wait(self, timeout: float | None = None) -> Finished | None:
        """Return how the recording ended, or None if it has not by then."""
        return self._result if self._over.wait(timeout) else None

    def stop(self) -> None:
        """End the stimuli at once, and finish the files."""
        self._stopping.set()
        if self._stimuli:
            self._stimuli.presenter.stop()

    def pause(self) -> None:
        """Pause the stimuli. EEG is still recorded."""
        if self._supervisor:
            self._supervisor.pause()

    def resume(self) -> None:
        """Go on with the stimuli."""
        if self._supervisor:
            self._supervisor.resume()

    def repeat_run(self) -> None:
        """Show the present run again from its first trial. What was recorded stays."""
        if self._stimuli:
            self._stimuli.presenter.repeat_run()

    def note(self, text: str) -> None:
        """Write a note into the recording, at this moment."""
        if self._capture:
            self._capture.note(text)

    def mark_bad(self, name: str, bad: bool = True) -> None:
        """Mark an EEG channel bad, or good again, for the whole run. It is still recorded."""
        if self._bad_channels:
            self._bad_channels.ask(name, bad)

    def map_markers(self, mapping: Mapping[str, str]) -> None:
        """Say which class each of another program's markers means, for the whole run. This ends live decoding."""
        if not self._markers or self._stopping.is_set() or self._over.is_set():
            raise UserError("Markers can be named only while another program's experiment is being recorded.")
        self._markers.ask(mapping)

    @property
    def marker_counts(self) -> Mapping[str, int]:
        """How often each of another program's markers has arrived."""
        return self._markers.counts if self._markers else {}

    @property
    def protocol(self) -> Protocol | None:
        """The protocol that is stored with the run: the set-up's, unless markers have been named since."""
        return self._markers.protocol if self._markers else self.setup.protocol

    def restart_presenter(self) -> None:
        """Replace a dead presenter with one that starts at the next trial."""
        if self._stimuli:
            self._requests.put(self._stimuli.restart)

    def restart_trainer(self) -> None:
        """Replace a dead trainer with one that has all the trials so far."""
        if self._decoding and (training := self._decoding.training):
            self._requests.put(lambda _: training.restart())

    @property
    def helper_pids(self) -> dict[str, int | None]:
        """The process ids of the presenter and the trainer."""
        return {
            "presenter": self._stimuli.presenter.pid if self._stimuli else None,
            "trainer": self._trainer.pid if self._trainer else None,
        }

    def _emit(self, event: LiveEvent) -> None:
        if self._stimuli:
            self._stimuli.follow(event)
        for callback in self._subscribers:
            try:
                callback(event)
            except Exception:
                logger.exception("A subscriber failed")

    def _run(self) -> None:
        self._emit(self._status)
        try:
            with ExitStack() as stack:
                self._record(stack)
        except Cancelled:
            pass
        except UserError as error:
            if not (self._stopping.is_set() and self._result.file is None):
                self._result = replace(self._result, error=self._result.error or str(error))
        except Exception as error:
            logger.exception("The session failed")
            self._result = replace(self._result, error=f"An unexpected error ended the session: {error!r}")
        self._emit(replace(self._status, state="finished"))
        self._emit(self._result)
        self._over.set()

    def _record(self, stack: ExitStack) -> None:
        setup = self.setup
        setup.check_labels()
        load_lsl(setup.source.network)
        if setup.source.network and not reaches_network():
            self._emit(Notice("info", "Our own LSL streams stay on this computer until ERP Studio is restarted."))
        replay = open_replay(setup.source.source, setup.source.unit)
        release_replay()
        prepared = self._start_helpers(stack)
        source = self._open_source(stack, list(replay.recordings), prepared)
        decoder_input = prepared.input(source.info) if prepared else None
        monitor = None
        if setup.protocol:
            from erpstudio.live.recording.monitor import Monitor

            monitor = Monitor(source.info, setup.protocol, self._emit)
        self._check_not_stopped()
        recorder = self._open_recorder(source.info)
        stack.enter_context(results_pending(recorder.run))
        self._result = replace(self._result, file=recorder.run.vhdr, kind=source.info.kind)
        consumers: dict[str, Callable[[Block], None]] = {}
        if prepared and decoder_input:
            from erpstudio.live.decoder.online import LiveDecoding

            with self._recording_goes_on():
                decoding = LiveDecoding(prepared, decoder_input, recorder.run, replay.fingerprints, self._emit)
                self._decoding = stack.enter_context(closing(decoding))
                consumers["Decoding"] = decoding.push
        if monitor:
            consumers["The live display"] = monitor.push
        if setup.protocol and not setup.presenter:
            self._markers = RunMarkers(setup.protocol, recorder.run, self._emit)
            consumers["Counting the markers"] = self._markers.push
        processor = Processor(consumers, self._emit, can_wait=setup.source.is_replay)
        events = setup.protocol.events if setup.protocol else {}
        self._capture = capture = Capture(source, recorder, processor.put, setup.seconds, events)
        self._supervisor = supervisor = Supervisor(setup, source, capture, self._stimuli, self._trainer, self._emit)
        if setup.protocol:
            self._bad_channels = BadChannels(
                source.info, setup.protocol.processing, recorder.run, capture.note, self._emit
            )
        ch_names = monitor.ch_names if monitor else source.info.good_names
        method = prepared.method.name if prepared else None
        references = monitor.references if monitor else ()
        capture.start()
        try:
            self._emit(Started(source.info, setup.protocol, ch_names, recorder.run.vhdr, method, references))
            processor.start()
            self._supervise(capture, supervisor, monitor, recorder.run)
            self._apply_marks(monitor, recorder.run)
        finally:
            self._close_recording(source, capture, processor, recorder, replay.fingerprints)
            self._save_derivatives(monitor, recorder.run)

    def _open_source(self, stack: ExitStack, recordings: list[Recording], decoder: "PreparedDecoder | None") -> Source:
        settings = self.setup.source
        if self.setup.protocol:  # what is slow to load comes first, so that no sample waits for it
            import_module("erpstudio.live.recording.monitor")
            map_positions(["Cz"])
            stack.enter_context(prompt_threads())
            decoded = decoder.model.electrodes if decoder and decoder.model else self.setup.decoding.electrodes or ()
            in_use = (*self.setup.protocol.processing.reference_electrodes, *decoded)
            settings = settings.model_copy(update={"in_use": in_use})
        if self._stimuli:
            if self._stimuli.status.error:
                raise UserError(self._stimuli.status.error)
            settings = settings.model_copy(update={"markers": (f"lsl:{self._stimuli.stream_name}", *settings.markers)})
        return stack.enter_context(closing(open_source(settings, recordings)))

    def _open_recorder(self, info: SignalInfo) -> Recorder:
        setup, schedule = self.setup, self._stimuli.schedule if self._stimuli else None
        return Recorder(
            setup.study,
            setup.participant,
            setup.task,
            info,
            protocol_toml=protocol_text(setup.protocol) if setup.protocol else None,
            schedule_json=schedule.model_dump_json() if schedule else None,
            seed=schedule.seed if schedule else None,
            first_trial=setup.first_trial,
            session=setup.session,
        )

    @contextmanager
    def _recording_goes_on(self) -> Iterator[None]:
        """Log and show an error, once, in place of letting it end the recording."""
        try:
            yield
        except Exception as error:
            if repr(error) not in self._errors:
                self._errors.add(repr(error))
                logger.exception("An error during the recording")
                self._emit(Notice("alarm", f"An unexpected error: {error!r}. The recording goes on."))

    def _start_helpers(self, stack: ExitStack) -> "PreparedDecoder | None":
        setup, prepared = self.setup, None
        if setup.protocol and setup.presenter:
            self._stimuli = stack.enter_context(closing(PresenterController(setup, self._emit)))
            self._check_not_stopped()
        with self._stimuli.loading() if self._stimuli else nullcontext():
            if setup.protocol and setup.decoding.mode != "off":
                from erpstudio.live.decoder.preparation import PreparedDecoder

                import_module("erpstudio.live.decoder.online")  # now, so that no sample waits for it
                prepared = PreparedDecoder(setup, setup.protocol, stack, self._emit)
                self._trainer = prepared.trainer
        while (setup.source.is_replay or setup.presenter) and not self._trainer_is_idle(_POLL_INTERVAL):
            self._check_not_stopped()
        return prepared

    def _trainer_is_idle(self, timeout: float) -> bool:
        return not self._trainer or self._trainer.wait_idle(timeout)

    def _check_not_stopped(self) -> None:
        if self._stopping.is_set():
            raise Cancelled

    def _supervise(self, capture: Capture, supervisor: Supervisor, monitor: "Monitor | None", run: Run) -> None:
        stimuli, begun, ends_at = self._stimuli, False, None
        while capture.is_alive() and not self._stopping.wait(_POLL_INTERVAL):
            with self._recording_goes_on():
                while not self._requests.empty():
                    self._requests.get()(run)
                self._apply_marks(monitor, run)
                self._status = supervisor.poll()
                self._emit(self._status)
                if stimuli and not begun and capture.seconds >= _LEAD_IN and self._trainer_is_idle(0):
                    stimuli.begin(run)
                    begun = True
            if stimuli and stimuli.nobody_to_restart and self._status.presenter == "dead":
                raise UserError(f"The presenter died. {stimuli.presenter.status.error or ''}".strip())
            if stimuli and self._status.presenter == "done":
                ends_at = ends_at or time.monotonic() + stimuli.tail
                if time.monotonic() > ends_at:
                    return

    def _apply_marks(self, monitor: "Monitor | None", run: Run) -> None:
        """Store the bad channels and names of markers that were asked for, and process the run again with them."""
        channels, protocol = self._bad_channels, self.protocol
        if not (monitor and channels and protocol):
            return
        if channels.apply():
            monitor.average_again(run.vhdr, channels.info, protocol)
            if self._decoding:
                self._decoding.follow_bads(channels.info)
        if self._markers and self._markers.apply():
            if self._decoding:
                self._decoding.abandon(self._markers.protocol)
            monitor.average_again(run.vhdr, channels.info, self._markers.protocol)

    def _close_recording(
        self, source: Source, capture: Capture, processor: Processor, recorder: Recorder, replayed: tuple[str, ...]
    ) -> None:
        """Close the recording first; what is derived from it can be made again."""
        self._emit(replace(self._status, state="stopping"))
        stimuli = self._stimuli
        if processor.ident is None:
            processor.start()
        if stimuli:
            stimuli.close()
            time.sleep(0.2)  # for its last markers
        capture.stop()
        capture.join()
        cut_short = bool(self.setup.seconds) and capture.silence > MAX_SILENCE
        shown = stimuli.presenter.status if stimuli else None
        facts: dict[str, object] = {"replayed": replayed} if replayed else {}
        if shown:
            facts |= {"timing_verified": shown.timing_verified, "refresh_rate": shown.refresh_rate}
        self._result = replace(
            self._result,
            seconds=capture.seconds,
            n_markers=capture.n_markers,
            lost_samples=source.lost_samples,
            dropped_frames=stimuli.dropped_frames if stimuli else 0,
            hit_rate=shown.hit_rate if shown else None,
            error=capture.error,
        )
        try:
            recorder.close(**facts)
        finally:
            processor.finish()
        if not capture.n_samples:
            self._result = replace(self._result, file=None)
            raise UserError(
                capture.error or "No EEG arrived, so nothing was saved. Check that the amplifier is streaming."
            )
        if cut_short:
            self._emit(
                Notice("warning", f"The EEG stopped after {capture.seconds:.1f} s, and did not come back in time.")
            )
        for warning in source.take_warnings():
            self._emit(Notice("warning", warning))

    def _save_derivatives(self, monitor: "Monitor | None", run: Run) -> None:
        if monitor:
            with self._saving("averages"):
                monitor.finish(run)
            kept, rejected = monitor.log.reasons[""], monitor.log.n_rejected
            self._result = replace(self._result, kept=kept, rejected=rejected, warnings=tuple(monitor.warnings))
        if decoding := self._decoding:
            decoding.finish()
            self._result = replace(
                self._result, scores=decoding.scores(), predictions=decoding.predictions, spelling=decoding.spelling
            )
            with self._saving("model"):
                self._result = replace(self._result, model=decoding.save_model())

    @contextmanager
    def _saving(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, UserError) as error:
            self._emit(Notice("warning", f"The EEG is saved, but not its {what}: {error}"))
