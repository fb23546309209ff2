"""The live loop: cut an epoch, predict it, decide, send, score it, and only then train on it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.live.decoder.input import DecoderInput
from erpstudio.live.decoder.prediction import Predictor
from erpstudio.live.decoder.preparation import PreparedDecoder
from erpstudio.live.decoder.pretrained import compatibility_warnings, scored_tree
from erpstudio.live.decoder.scoring import Scoreboard
from erpstudio.live.events import Decided, LiveEvent, Notice, Predicted, Retrained, Scored, Spelling
from erpstudio.live.priority import urgent
from erpstudio.live.recording.catch_up import CatchUp
from erpstudio.live.training.plan import Update
from erpstudio.metrics.scores import Score
from erpstudio.processing.signal import Block, SignalInfo
from erpstudio.processing.trials import Selection, Trial
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY
from erpstudio.storage.bids.run import Run
from erpstudio.storage.model_file import save_model
from erpstudio.storage.predictions import Prediction, PredictionTable

_WINDOW_STEP = 0.25
"""Seconds between classifications of an unfinished flicker epoch. A judgement: less decides sooner, and costs more."""
_MAX_NOTICES = 8
"""After this many, a decoder's notes, which may change with every fit, are no longer shown: a judgement."""


class LiveDecoding:
    """Decodes one run. `push` belongs to the processing thread, and the other methods come after the last block."""

    def __init__(
        self,
        prepared: PreparedDecoder,
        decoder_input: DecoderInput,
        run: Run,
        replayed: tuple[str, ...],
        emit: Callable[[LiveEvent], None],
    ) -> None:
        """`replayed` holds the fingerprints of the EEG that is being replayed, if any is."""
        protocol, model, method, pipeline = prepared.protocol, prepared.model, prepared.method, decoder_input.pipeline
        self._run, self._emit, self._outputs = run, emit, prepared.outputs
        self._prepared, self._input, self._catch_up = prepared, decoder_input, CatchUp[DecoderInput]()
        self._classes, self._is_replay = tuple(protocol.classes), bool(replayed)
        self._simulated, self._of_averages = pipeline.info.kind == "simulated", method.unit == "average"
        self._stops_early = protocol.traits.flickers and method.grows
        self._predictor = Predictor(pipeline, run, self._of_averages)
        learned = bool(model and set(model.fingerprints) & set(replayed))
        self._rule = prepared.decision_rule(pipeline.info.sfreq, scores=not learned)
        tree = scored_tree(model, protocol) if model else protocol.class_tree
        self._boards = {phase: Scoreboard(phase, tree) for phase in pipeline.settings.phases}
        self.training = prepared.start_training(pipeline, run, replayed)
        self._selection: Selection | None = None
        self._held: list[Update | Notice] = []
        self.spelling: Spelling | None = None
        self._notices: set[str] = set()
        self._abandoned = False
        self._saved_decoders = dict(model.phases) if model else {}
        """Put to use with the first block, so that the recording does not wait for their maps."""
        warnings = compatibility_warnings(model, protocol, self._simulated) if model else []
        warnings += decoder_input.warnings
        if learned:
            warnings.append("This model was trained on the recording being replayed, so no score is shown.")
            self._boards = {}
        self._table: PredictionTable | None = None
        self.predictions: Path | None = None
        try:
            path = run.derivative("predictions.tsv")
            self._table = PredictionTable(path, sorted({*protocol.classes, *(model.classes if model else ())}))
            self.predictions = path
        except OSError as error:
            warnings.append(f"Predictions are not being saved: {error.strerror}.")
        self._send(*(Notice("warning", text) for text in warnings))

    @urgent()
    def push(self, block: Block) -> None:
        """Decode the epochs that a block completes, and on the way those that it leaves unfinished."""
        if self._abandoned:
            return
        saved, self._saved_decoders = self._saved_decoders, {}
        self._use([Update(phase, fitted, 0.0, fitted.decoder.importance()) for phase, fitted in saved.items()])
        self._take_new_input()
        self._catch_up.push(block)
        self._update_decoders()
        for sample in self._window_ends(block):
            head, block = _split(block, sample)
            self._decode_finished(head)
            self._decode_unfinished()
        if block.data.size or block.events:
            self._decode_finished(block)

    def follow_bads(self, info: SignalInfo) -> None:
        """Go on with other bad channels, as soon as the filters have caught up. Any thread may ask."""
        self._catch_up.request(lambda: self._prepared.input_without_bads(info), self._run.vhdr)

    def abandon(self, protocol: Protocol) -> None:
        """Stop for good, because the run now has another protocol's classes. Any thread may ask."""
        if not self._abandoned:
            self._abandoned = True
            text = f"The classes are now {listing(protocol.classes)}, so live decoding has ended for this run."
            self._emit(Notice("info", text))

    def _take_new_input(self, wait: bool = False) -> None:
        try:
            new = self._catch_up.take(wait)
        except UserError as error:
            self._emit(Notice("warning", f"The decoder keeps the electrodes that it had. {error}"))
            return
        if new is None:
            return
        old, self._input = self._input.pipeline, new
        for text in new.warnings:
            self._emit(Notice("warning", text))
        if self.training and (old.ch_names, old.settings) != (new.pipeline.ch_names, new.pipeline.settings):
            self._predictor = Predictor(new.pipeline, self._run, self._of_averages)
            self._held.clear()
            self.training.start_again(new.pipeline.ch_names, new.pipeline.settings)
            text = f"The decoder is learning the run again on {len(new.pipeline.ch_names)} electrodes."
            self._emit(Notice("info", f"{text} Predictions go on when it has."))

    def _decode_finished(self, block: Block) -> None:
        for trial in self._input.push(block):
            self._update_decoders(trial)
            for_training = self.training is not None and self.training.wants(trial)
            if trial.phase == BEFORE_IMAGERY:  # the control is scored, but neither saved nor sent
                if predicted := self._predictor.predict(trial, for_training):
                    self._send(self._score(predicted))
            elif trial.phase != markers.EYES:
                predicted = self._predictor.predict(trial, for_training)
                self._send(predicted)
                self._send(*self._rule.decide(trial, predicted))
                if predicted:
                    self._send(self._score(predicted))
                    self._send(self._save(predicted), self._unlearned_warning(predicted))
            if self.training and for_training:
                self.training.train_on(trial)

    def _decode_unfinished(self) -> None:
        for trial in filter(self._rule.can_stop_early, self._input.pipeline.partial()):
            self._update_decoders(trial)
            if predicted := self._predictor.predict_unfinished(trial):
                self._send(self._rule.decide_early(trial, predicted))

    def _window_ends(self, block: Block) -> range:
        """Return the samples at which to classify unfinished epochs. They do not depend on where blocks begin."""
        if not self._stops_early:
            return range(0)
        step = max(round(_WINDOW_STEP * self._input.pipeline.info.sfreq), 1)
        ends = range((block.first_sample // step + 1) * step, block.stop + 1, step)
        return ends if self._is_replay else ends[-1:]  # a person's decision must not queue behind stale windows

    def _update_decoders(self, before: Trial | None = None) -> None:
        """The decoder stays the same through a cued selection, which would else be scored on its own flashes."""
        if self.training:
            self._held += self.training.take_updates(before)
        same = before is None or before.selection == self._selection
        if not (same and self._selection and self._selection.cue):
            held, self._held = self._held, []
            self._use(held)
        if before:
            self._selection = before.selection

    def _use(self, updates: Sequence[Update | Notice]) -> None:
        for update in updates:
            if isinstance(update, Notice):
                self._send(update)
                continue
            self._predictor.decoders[update.phase] = fitted = update.fitted
            if update.phase != BEFORE_IMAGERY:
                task = fitted.decoder.task
                learned = (task.tree, task.ch_names, update.importance, update.averaged)
                self._send(Retrained(update.phase, fitted.n_trials, update.seconds, *learned))
                if len(self._notices) < _MAX_NOTICES:
                    self._send(*(Notice("info", note) for note in fitted.decoder.notes()))

    def _score(self, predicted: Predicted) -> Scored | None:
        if predicted.label is None or not (board := self._boards.get(predicted.phase)):
            return None
        key = predicted.label if self._of_averages else (predicted.onset, predicted.marker)
        board.add(key, predicted.label, predicted.predicted, predicted.probabilities)
        n_trained = self._predictor.decoders[predicted.phase].n_trials
        return board.event(n_trained, not self._of_averages and board.has_plateaued())

    def _send(self, *events: LiveEvent | None) -> None:
        """Tell other programs and the session's subscribers. Each notice is given once."""
        for event in filter(None, events):
            if isinstance(event, Notice):
                if event.text in self._notices:
                    continue
                self._notices.add(event.text)
            elif isinstance(event, Predicted | Decided):
                self._outputs.send(event, self._simulated)
            elif isinstance(event, Spelling):
                self.spelling = event
            self._emit(event)

    def _save(self, one: Predicted) -> Notice | None:
        row = Prediction(
            self._run.vhdr.name, one.onset, one.marker, one.predicted, bool(one.rejected), one.probabilities
        )
        try:
            if self._table:
                self._table.add([row])
        except OSError as error:
            return Notice("warning", f"Predictions are not being saved: {error.strerror}.")
        return None

    def _unlearned_warning(self, predicted: Predicted) -> Notice | None:
        unknown = [name for name in self._classes if name not in predicted.probabilities]
        if not (unknown and predicted.label is None and self.training):
            return None
        text = f"Free use has begun, but the model has not learned {listing(unknown)}. Calibrate for longer."
        return Notice("warning", text)

    def finish(self) -> None:
        """Decide what still waits for evidence."""
        self._send(*self._rule.finish())

    def scores(self) -> dict[str, Score]:
        """Return each phase's running score."""
        boards = {} if self._abandoned else self._boards
        return {phase: score for phase, board in boards.items() if (score := board.overall())}

    def save_model(self) -> Path | None:
        """Let the trainer learn the last trials, and save what it has learned, if anything."""
        if not self.training or self._abandoned:
            return None
        self._take_new_input(wait=True)
        self._use([*self._held, *self.training.finish()])
        if not (model := self.training.model()):
            return None
        save_model(model, path := self._run.derivative("model.zip"))
        return path

    def close(self) -> None:
        """Finish the table of predictions."""
        if self._table:
            with suppress(OSError):  # rows that a full disk refused, which `_save` has told of
                self._table.close()


def _split(block: Block, sample: int) -> tuple[Block, Block]:
    """Return what comes before a sample, with its events, and the rest."""
    size = sample - block.first_sample
    before = tuple(event for event in block.events if event.sample < sample)
    after = tuple(event for event in block.events if event.sample >= sample)
    return Block(block.first_sample, block.data[:, :size], before), Block(sample, block.data[:, size:], after)
