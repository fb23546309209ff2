"""Everything that a recording needs to know before it starts."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from erpstudio.acquisition.source import SourceSettings
from erpstudio.decoding.choices import DecoderChoices
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.strict import Strict
from erpstudio.storage.bids.participant import Participant, check_label


@dataclass(frozen=True, kw_only=True)
class DecodingConfig(DecoderChoices):
    """Where the live model comes from."""

    mode: Literal["learn", "model", "earlier", "own", "off"] = "learn"
    """Learn as the run goes; use a saved model as it is; start from the study's other participants, or from this
    one's own earlier runs, and go on learning; or only record and average."""
    model: Path | None = None


class DecisionConfig(Strict):
    """When evidence becomes a decision, and who hears of it."""

    confidence: float = Field(default=0.95, gt=0.5, lt=1)
    lsl: bool = True
    tcp_port: int | None = Field(default=None, ge=0, le=65535)
    """Off unless given."""
    tcp_host: str = "127.0.0.1"
    commands: dict[str, str] = Field(default_factory=dict)
    """By class, over the protocol's own."""


class SessionConfig(Strict):
    """One recording."""

    study: Path
    participant: Participant
    task: str
    session: str | None = None
    """The participant's visit, as a BIDS session."""
    source: SourceSettings
    protocol: Protocol | None = None
    """Left out, the session only records."""
    presenter: PresenterOptions | None = None
    """Left out, no stimuli are shown, and markers come from the source."""
    decoding: DecodingConfig = Field(default_factory=DecodingConfig)
    decisions: DecisionConfig = Field(default_factory=DecisionConfig)
    seed: int | None = None
    """Of the schedule. Left out, a new one is drawn."""
    first_trial: int = Field(default=0, ge=0)
    """Where in the schedule to begin, when an interrupted recording is resumed."""
    seconds: float | None = Field(default=None, gt=0)
    """Stop after this much EEG."""

    def check_labels(self) -> None:
        """Refuse a participant code, task or session that cannot stand in a file's name."""
        check_label(self.participant.code, "participant code")
        check_label(self.task, "task name")
        if self.session is not None:
            check_label(self.session, "session name")
