"""The decision rule of a speller: flashes add up to a selection, and selections to a text."""

from collections.abc import Mapping

from erpstudio.decoding.selection.character_model import CharacterModel
from erpstudio.decoding.selection.posterior import flash_evidence
from erpstudio.decoding.selection.typist import Flash, SelectionResult, Typist
from erpstudio.live.decoder.decisions import DecisionRule
from erpstudio.live.events import Decided, LiveEvent, Notice, Predicted, Spelling
from erpstudio.processing.trials import Selection, Trial
from erpstudio.protocol import markers
from erpstudio.protocol.speller import BACKSPACE, Keyboard

RIGHT_IN_A_ROW = 5
"""Calibration is enough after this many cued symbols running were spelled rightly, each before it was learned.
A judgement: a decoder that is right half the time passes a given five with a probability of 3%."""


class SelectionRule(DecisionRule):
    """Copy-spelling and free spelling have a text each. Only free spelling has a prior, so no score rests on one."""

    def __init__(
        self,
        keyboard: Keyboard,
        confidence: float,
        commands: Mapping[str, str],
        sfreq: float,
        *,
        characters: CharacterModel | None,
        scores: bool,
    ) -> None:
        self._keyboard, self._commands, self._sfreq = keyboard, {BACKSPACE: "\b", **commands}, sfreq
        self._copying, self._free = Typist(keyboard, confidence), Typist(keyboard, confidence, characters=characters)
        self._has_prior, self._scores = characters is not None, scores
        self._typist = self._copying
        self._selection: Selection | None = None
        self._phase, self._epoch_seconds = "", 0.0
        self._hits: list[bool] = []
        self._calibrated = False
        self._began: dict[Typist, float] = {}
        self._rates: dict[Typist, float] = {}

    def decide(self, trial: Trial, predicted: Predicted | None) -> list[LiveEvent]:
        if not (trial.selection and predicted):
            return []
        events = []
        if trial.selection != self._selection:
            events = self._end_selection()
            self._selection, self._typist = trial.selection, self._copying if trial.selection.cue else self._free
            self._typist.begin(trial.selection)
            self._began.setdefault(self._typist, trial.selection.onset)
        if not self._typist.is_open:
            return events
        self._phase, self._epoch_seconds = trial.phase, (trial.last_sample - trial.sample) / self._sfreq
        evidence = flash_evidence(predicted.probabilities, predicted.priors)
        return events + self._report(self._typist.add(Flash.of(trial.marker, trial.onset, trial.rejected, evidence)))

    def finish(self) -> list[LiveEvent]:
        if self._typist.repetitions % 1:  # the recording was stopped in the middle of a repetition
            self._scores = False
        return self._end_selection()

    def _end_selection(self) -> list[LiveEvent]:
        """An interrupted one is shown again as the same trial, which word of its end would stop. So none is sent."""
        if (choice := self._typist.end()) and not choice.interrupted:
            return self._report(choice)
        return []

    def _report(self, choice: SelectionResult | None) -> list[LiveEvent]:
        selection, typist = self._selection, self._typist
        assert selection
        events = self._conclude(choice) if choice else []
        events.append(
            Spelling(
                selection=selection,
                probabilities=dict(zip(self._keyboard.symbols, typist.posterior.probabilities.tolist(), strict=True)),
                repetitions=typist.repetitions,
                ended=choice is not None,
                symbol=choice.symbol if choice else None,
                copied=self._copying.text,
                text=self._free.text,
                n_cued=len(self._hits),
                n_right=sum(self._hits),
                characters_per_minute=self._rates.get(typist),
                calibrated=self._calibrated,
                has_prior=self._has_prior and typist is self._free,
            )
        )
        return events

    def _conclude(self, choice: SelectionResult) -> list[LiveEvent]:
        events: list[LiveEvent] = []
        selection, now = choice.selection, choice.last_onset + self._epoch_seconds
        self._rates[self._typist] = 60 * len(self._typist.typed) / (now - self._began[self._typist])
        if choice.symbol:
            marker = markers.CUE + selection.cue if selection.cue else markers.FREE
            events.append(
                Decided(
                    phase=self._phase,
                    onset=selection.onset,
                    name=choice.symbol,
                    confidence=choice.probability,
                    command=self._commands.get(choice.symbol, choice.symbol),
                    seconds=now - selection.onset,
                    free=not selection.cue,
                    stimulus=marker,
                    marker=marker,
                )
            )
        if selection.cue and self._scores:
            self._hits.append(choice.symbol == selection.cue)
            if not self._calibrated and sum(self._hits[-RIGHT_IN_A_ROW:]) == RIGHT_IN_A_ROW:
                self._calibrated = True
                text = f"Calibration is enough: the last {RIGHT_IN_A_ROW} symbols were spelled rightly."
                events.append(Notice("info", text))
        return events
