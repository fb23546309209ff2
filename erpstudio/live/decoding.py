"""The decoding side of a session: its model or trainer, its predictor, and the files that they leave."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from erpstudio.analysis.cutting import fingerprint
from erpstudio.decoding.model import Model
from erpstudio.decoding.recipe import REST, Recipe
from erpstudio.decoding.registry import get_method
from erpstudio.errors import UserError, listing
from erpstudio.live.deciding import Deciding
from erpstudio.live.events import Decided, LiveEvent, Notice, Predicted, Retrained, Score
from erpstudio.live.learning import FEWEST_TRIALS, Borrowed, Plan, Reply, Update
from erpstudio.live.outputs import Outputs
from erpstudio.live.prediction import Predictor
from erpstudio.live.setup import Setup
from erpstudio.live.trainer import Trainer
from erpstudio.processing.labels import Labeller
from erpstudio.processing.pipeline import Derivation, Pipeline, usable_reference
from erpstudio.processing.signal import Block, Recording, SignalInfo
from erpstudio.processing.trials import Trial
from erpstudio.protocol import markers
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.tree import ClassTree
from erpstudio.storage.model_file import load_model, save_model
from erpstudio.storage.participant import check_label
from erpstudio.storage.predictions import Prediction, PredictionTable
from erpstudio.storage.reading import read_file
from erpstudio.storage.study import Run, Study

OUTPUT_STREAM = "erpstudio-decisions"
_LONGEST_WAIT = 30.0


class LiveDecoding:
    """Made before the source opens, so that a bad model or method stops nothing but the start."""

    def __init__(
        self,
        setup: Setup,
        protocol: Protocol,
        emit: Callable[[LiveEvent], None],
        feedback: Callable[[str, str | None], None],
    ) -> None:
        self._setup, self._protocol, self._emit, self._feedback = setup, protocol, emit, feedback
        self._labeller = Labeller(protocol.processing.phases, tuple(protocol.classes), protocol.events)
        self._model = self._saved_model() if setup.decoding.mode == "model" else None
        self._earlier = self._earlier_files() if setup.decoding.mode == "earlier" else ()
        self._recipe = (
            Recipe.of(protocol, setup.decoding.method, None, setup.decoding.options) if not self._model else None
        )
        self.method = self._recipe.method if self._recipe else get_method(self._model.method if self._model else "")
        self._outputs = Outputs(setup.decisions, OUTPUT_STREAM, simulated=setup.source.source == "simulated")
        self.trainer = None if self._model else Trainer(self.method.name, self._on_reply)
        self._plan: Plan | None = None
        self._predictor: Predictor | None = None
        self._table: PredictionTable | None = None
        self._borrowed = Borrowed(False, ())
        self._seen: Counter[tuple[str, str]] = Counter()
        self._last_sent = -1
        self._said: set[str] = set()
        self._handing_over = threading.Lock()
        self.predictions: Path | None = None

    def _saved_model(self) -> Model:
        if self._setup.decoding.model is None:
            raise UserError("No model file was chosen. Choose one, or let the decoder learn as the run goes.")
        model, protocol = load_model(self._setup.decoding.model), self._protocol
        if not set(model.classes) & set(protocol.classes) or model.processing.phases != protocol.processing.phases:
            raise UserError(
                f"That model is for {model.paradigm} with the classes {listing(model.classes)}, but this is "
                f"{protocol.paradigm} with {listing(protocol.classes)}. Choose a model trained on this experiment."
            )
        return model

    def _earlier_files(self) -> tuple[Path, ...]:
        setup = self._setup
        code, task = check_label(setup.participant.code, "participant code"), check_label(setup.task, "task name")
        runs = Study(setup.study).runs()
        files = tuple(run.vhdr for run in runs if run.task == task and run.subject != code)
        if not files:
            self._emit(Notice("warning", f"No other participant has done {setup.task}; learning from this run alone."))
        return files

    def attach(self, info: SignalInfo, replayed: Sequence[Recording]) -> None:
        """Fit the decoder's processing to the source, before anything is written."""
        protocol, model, recipe = self._protocol, self._model, self._recipe
        self._replayed = tuple(map(fingerprint, replayed))
        if recipe:
            settings = usable_reference(recipe.processing, [info])
            free = protocol.paradigm in self.method.calibration_free
            always = tuple(name for name in protocol.classes if name != REST) if free else ()
            self._recipe = replace(recipe, processing=settings, line_freq=info.line_freq, always=always)
            ch_names = Derivation(info, settings, self._setup.decoding.electrodes).ch_names
            self._recipe.check_options(ch_names, info.sfreq)
        else:
            assert model is not None
            settings, ch_names = model.processing, model.ch_names
        self._pipeline = Pipeline(info, settings, self._labeller, ch_names)

    def begin(self, run: Run) -> None:
        """Start to predict and learn."""
        setup, protocol, model = self._setup, self._protocol, self._model
        self._run = run
        classes = sorted({*protocol.classes, *(model.classes if model else ())})
        self.predictions = run.derivative("predictions.tsv")
        self._table = PredictionTable(self.predictions, classes)
        met = bool(model and set(model.fingerprints) & set(self._replayed))
        if met:
            self._emit(
                Notice("warning", "This model was trained on the recording being replayed, so no score is shown.")
            )
        if model and model.simulated and self._pipeline.info.kind != "simulated":
            self._emit(Notice("warning", "This model was trained on SIMULATED data."))
        commands = {name: spec.command for name, spec in protocol.classes.items() if spec.command}
        deciding = Deciding(
            setup.decisions.confidence,
            commands | setup.decisions.commands,
            self._announce,
            protocol.paradigm != "ssvep",
        )
        self._predictor = Predictor(
            self._pipeline,
            self._scored_tree(),
            deciding,
            self._publish,
            self._keep,
            subject=run.subject,
            file=run.vhdr.name,
            averages=self.method.unit == "average",
            grows=protocol.paradigm in self.method.grows,
            scored=not met,
        )
        for phase, fitted in model.phases.items() if model else ():
            self._use(Update(phase, fitted, 0.0, fitted.decoder.importance()))
        if self.trainer and self._recipe:
            ch_names, sfreq = self._pipeline.ch_names, self._pipeline.info.sfreq
            self._plan = Plan(self._recipe, self._labeller, ch_names, sfreq, run.subject, run.vhdr, self._earlier)
            self.trainer.send(self._plan)
            if self._replayed:
                self.trainer.wait_idle(_LONGEST_WAIT)  # for a model that needs no trial of this run

    def _scored_tree(self) -> ClassTree:
        if self._model and self._protocol.tree is None:
            tree = next(iter(self._model.phases.values())).decoder.task.tree
            if set(tree.leaves) == set(self._protocol.classes):
                return tree
        return self._protocol.class_tree

    def push(self, block: Block) -> None:
        """Predict the trials that a block completes, and then hand them to the trainer."""
        predictor, plan = self._predictor, self._plan
        assert predictor is not None
        for trial in self._pipeline.push(block)[1]:
            key = (trial.phase, trial.label)
            learned = plan is not None and (key[0] == markers.EYES or plan.learns_from(trial.label, self._seen[key]))
            self._seen[key] += 1
            if trial.phase != markers.EYES:
                predictor.classify(trial, learned)
            if learned:
                self._hand_over(trial)
        predictor.look_ahead(block.stop)

    def _hand_over(self, trial: Trial) -> None:
        assert self.trainer is not None and self._predictor is not None
        with self._handing_over:
            self._last_sent = trial.last_sample
            self.trainer.send(trial)
        # A fast replay could be over before the first model came; a file can wait where a person cannot.
        if self._replayed and trial.phase not in (*self._predictor.fitted, markers.EYES):
            if sum(n >= FEWEST_TRIALS for (phase, _), n in self._seen.items() if phase == trial.phase) > 1:
                self.trainer.send(None)
                self.trainer.wait_idle(_LONGEST_WAIT)

    def restart_trainer(self) -> None:
        """Start a new trainer, which reads the trials so far from the recording."""
        if self.trainer and self._plan and not self.trainer.alive:
            trainer = Trainer(self.method.name, self._on_reply)
            with self._handing_over:
                trainer.send(replace(self._plan, catch_up_to=self._last_sent))
                dead, self.trainer = self.trainer, trainer
            dead.close()

    def _on_reply(self, reply: Reply) -> None:
        if isinstance(reply, Update):
            self._use(reply)
        elif isinstance(reply, Borrowed):
            self._borrowed = reply
        elif isinstance(reply, str):
            self._say_once(Notice("warning", reply))

    def _use(self, update: Update) -> None:
        assert self._predictor is not None
        fitted = update.fitted
        self._predictor.use(update.phase, fitted)
        task = fitted.decoder.task
        self._emit(
            Retrained(update.phase, fitted.n_trials, update.seconds, task.tree, task.ch_names, update.importance)
        )
        for note in fitted.decoder.notes() if len(self._said) < 8 else ():
            self._say_once(Notice("info", note))

    def _say_once(self, notice: Notice) -> None:
        if notice.text not in self._said:
            self._said.add(notice.text)
            self._emit(notice)

    def _publish(self, event: LiveEvent) -> None:
        if isinstance(event, Predicted):
            self._outputs.publish(event)
        self._emit(event)

    def _announce(self, decided: Decided, in_free_use: bool) -> None:
        self._outputs.send(decided)
        if in_free_use and decided.name != REST:
            self._feedback(decided.name, decided.command)
        self._emit(decided)

    def _keep(self, row: Prediction) -> None:
        try:
            if self._table:
                self._table.add([row])
        except OSError as error:
            self._say_once(Notice("warning", f"Predictions are not being saved: {error.strerror}."))

    def scores(self) -> dict[str, Score]:
        """Return each phase's running score."""
        boards = self._predictor.boards if self._predictor else {}
        return {phase: score for phase, board in boards.items() if (score := board.overall())}

    def save_model(self) -> Path | None:
        """Let the trainer learn the last trials, and save what it has made."""
        if not (self.trainer and self._recipe and self._predictor):
            return None
        self.trainer.send(None)
        if not self.trainer.wait_idle(_LONGEST_WAIT):
            self._emit(Notice("warning", "The last fit was slow, so the saved model lacks the last trials."))
        if not self._predictor.fitted:
            return None
        model = Model(
            method=self.method.name,
            paradigm=self._recipe.paradigm,
            processing=self._recipe.processing,
            phases=self._predictor.fitted,
            events=self._protocol.events,
            simulated=self._pipeline.info.kind == "simulated" or self._borrowed.simulated,
            fingerprints=(fingerprint(read_file(self._run.vhdr)), *self._replayed, *self._borrowed.fingerprints),
        )
        save_model(model, path := self._run.derivative("model.zip"))
        return path

    def close(self) -> None:
        """End the trainer and the outputs."""
        if self.trainer:
            self.trainer.close()
        self._outputs.close()
        if self._table:
            self._table.close()
