"""All that can refuse to decode, done before anything is written: a bad model or method stops only the start."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

from erpstudio.decoding.config import DecoderConfig
from erpstudio.decoding.model import Model
from erpstudio.decoding.registry import get_method
from erpstudio.decoding.selection.character_model import CharacterModel
from erpstudio.errors import UserError
from erpstudio.live.config import SessionConfig
from erpstudio.live.decoder.decisions import ConfidenceRule, DecisionRule
from erpstudio.live.decoder.input import DecoderInput
from erpstudio.live.decoder.pretrained import model_for
from erpstudio.live.decoder.spelling import SelectionRule
from erpstudio.live.events import Notice
from erpstudio.live.outputs import Outputs
from erpstudio.live.training.client import TrainingClient, other_runs
from erpstudio.live.training.plan import Plan
from erpstudio.live.training.process import Trainer
from erpstudio.paradigms.ssvep import REST
from erpstudio.processing.channels.interpolation import Interpolation
from erpstudio.processing.channels.montage import find_channel
from erpstudio.processing.channels.reference import Derivation, usable_reference
from erpstudio.processing.epochs import Pipeline
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import SignalInfo
from erpstudio.protocol.definition import Protocol
from erpstudio.storage.bids.run import Run

OUTPUT_STREAM = "erpstudio-decisions"


class PreparedDecoder:
    """The outputs, and either a saved `model` or a `trainer`. It needs no source, and `stack` closes what it opens."""

    def __init__(
        self, setup: SessionConfig, protocol: Protocol, stack: ExitStack, emit: Callable[[Notice], None]
    ) -> None:
        self.protocol, self._setup = protocol, setup
        self._labeller = Labeller.of(protocol)
        keyboard, corpus = protocol.keyboard, protocol.speller and protocol.speller.corpus
        self._characters = CharacterModel.read(keyboard, corpus) if keyboard and corpus else None
        self.outputs = stack.enter_context(closing(Outputs(setup.decisions, OUTPUT_STREAM)))
        self.model = model_for(protocol, setup.decoding.model) if setup.decoding.mode == "model" else None
        self.method = get_method(self.model.method) if self.model else DecoderConfig.of(protocol, setup.decoding).method
        self._earlier, self._resumed = ((), ()) if self.model else other_runs(setup)
        if self._earlier:
            emit(Notice("info", "Learning from the earlier participants first. Any stimuli wait until then."))
        elif setup.decoding.mode == "earlier":
            emit(Notice("warning", f"No other participant has done {setup.task}; learning from this run alone."))
        elif setup.decoding.mode == "own" and self._resumed:
            emit(Notice("info", "Learning from this participant's earlier runs first. Any stimuli wait until then."))
        elif setup.decoding.mode == "own":
            emit(Notice("warning", f"This participant has not done {setup.task}; learning from this run alone."))
        self.trainer = None if self.model else stack.enter_context(closing(Trainer(self.method.name)))

    def input(self, info: SignalInfo) -> DecoderInput:
        """Return the decoder's processing of a source, and refuse a source that does not suit it."""
        if not (model := self.model):
            return DecoderInput(self._learning_pipeline(info, self._setup.decoding.electrodes))
        interpolation = Interpolation(info, model.electrodes)
        pipeline = Pipeline(interpolation.info, model.processing, self._labeller, model.ch_names)
        return DecoderInput(pipeline, interpolation)

    def input_without_bads(self, now: SignalInfo) -> DecoderInput:
        """Return the processing for the bad channels that there are `now`, during the run."""
        if self.model:
            return self.input(now)
        chosen = self._setup.decoding.electrodes
        left = [name for name in chosen or () if find_channel(name, now.good_names) is not None]
        if chosen and not left:
            raise UserError("All the electrodes that were chosen for it are marked bad.")
        return DecoderInput(self._learning_pipeline(now, left))

    def _learning_pipeline(self, info: SignalInfo, electrodes: Sequence[str] | None) -> Pipeline:
        config = self._config(info)
        settings = config.processing.with_imagery_control() if self.protocol.has_imagery else config.processing
        ch_names = Derivation(info, settings, electrodes).ch_names
        replace(config, processing=settings).check_options(ch_names, info.sfreq)
        return Pipeline(info, settings, self._labeller, ch_names)

    def decision_rule(self, sfreq: float, scores: bool = True) -> DecisionRule:
        """Return the rule that this experiment decides by. A speller's also `scores` its cued selections."""
        chosen, protocol = self._setup.decisions, self.protocol
        if protocol.speller and (keyboard := protocol.keyboard):
            commands = protocol.speller.commands | chosen.commands
            return SelectionRule(
                keyboard, chosen.confidence, commands, sfreq, characters=self._characters, scores=scores
            )
        commands = {name: spec.command for name, spec in protocol.classes.items() if spec.command} | chosen.commands
        accumulates = not protocol.traits.flickers
        return ConfidenceRule(
            chosen.confidence, commands, sfreq, accumulates=accumulates, still_learning=not self.model
        )

    def start_training(self, pipeline: Pipeline, run: Run, replayed: tuple[str, ...]) -> TrainingClient | None:
        """Set the trainer, if there is one, to learn from a run. `replayed` holds a replay's fingerprints."""
        if not self.trainer:
            return None
        info, protocol, config = pipeline.info, self.protocol, self._config(pipeline.info)
        plan = Plan(
            replace(config, processing=pipeline.settings),
            self._labeller,
            pipeline.ch_names,
            info.sfreq,
            run.subject,
            run.vhdr,
            self._earlier,
            self._resumed,
            replayed,
            reference=info.reference,
            on_request=self._setup.source.is_replay,
        )
        simulated = info.kind == "simulated"
        untrained = Model(self.method.name, protocol.paradigm, config.processing, {}, protocol.events, (), simulated)
        return TrainingClient(self.trainer, plan, replace(untrained, keyboard=protocol.keyboard))

    def _config(self, info: SignalInfo) -> DecoderConfig:
        config, always = DecoderConfig.of(self.protocol, self._setup.decoding), list[str]()
        if self.protocol.traits.flickers and self.method.calibration_free:
            always = [name for name in self.protocol.classes if name != REST]
        settings = usable_reference(config.processing, [info])
        return replace(config, processing=settings, line_freq=info.line_freq, always=tuple(always))
