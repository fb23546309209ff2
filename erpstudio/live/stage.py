"""A session's stimuli: the schedule, and the presenter that shows it, started again if it dies."""

import secrets
import uuid

from erpstudio.errors import UserError
from erpstudio.live.presenter import PresenterProcess
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presenter_options import PresenterOptions
from erpstudio.protocol.schedule import make_schedule


class Stage:
    """Every presenter of one session uses one stream name, so that open inlets pick up its successor."""

    def __init__(self, protocol: Protocol, options: PresenterOptions, seed: int | None, first_trial: int) -> None:
        if protocol.presentation is None:
            raise UserError(f"The protocol {protocol.name} has no stimuli to show. Take its markers from a stream.")
        self._protocol, self.options = protocol, options
        self.schedule = make_schedule(protocol, secrets.randbelow(2**31) if seed is None else seed)
        self.stream_name = f"ERP Studio markers {uuid.uuid4().hex[:8]}"
        self.presenter = PresenterProcess(protocol, self.schedule, options, self.stream_name, first_trial=first_trial)
        self._earlier_dropped = 0

    @property
    def dropped_frames(self) -> int:
        """Over all its presenters."""
        return self._earlier_dropped + self.presenter.status.dropped_frames

    def close(self) -> None:
        """Stop the presenter, and wait for its process to end."""
        self.presenter.stop()
        self.presenter.join()

    def replace_presenter(self) -> None:
        """Make a new presenter for the trials that are left. It still has to be started."""
        dead = self.presenter
        dead.stop()
        self._earlier_dropped += dead.status.dropped_frames
        next_trial = dead.status.next_trial
        self.presenter = PresenterProcess(
            self._protocol, self.schedule, self.options, self.stream_name, first_trial=next_trial
        )
