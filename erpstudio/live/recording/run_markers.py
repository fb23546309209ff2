"""Naming another program's markers while a run is recorded."""

from collections import Counter
from collections.abc import Callable, Mapping

from erpstudio.atomic import write_whole
from erpstudio.live.events import LiveEvent, Notice
from erpstudio.live.recording.marker_watch import count_markers
from erpstudio.processing.signal import Block
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.event_mapping import marker_map, with_marker_map
from erpstudio.protocol.loading import protocol_text
from erpstudio.storage.bids.run import Run


class RunMarkers:
    """Counts a run's markers, and changes what they mean for the whole run. The markers themselves stay as sent."""

    def __init__(self, protocol: Protocol, run: Run, emit: Callable[[LiveEvent], None]) -> None:
        self.protocol = self._first = self._wanted = protocol
        """As the run has it stored."""
        self._run, self._emit = run, emit
        self.counts: Counter[str] = Counter()

    def push(self, block: Block) -> None:
        """Count a block's markers."""
        if block.events:
            self.counts = count_markers(self.counts, (event.label for event in block.events))

    def ask(self, mapping: Mapping[str, str]) -> None:
        """Check a mapping from markers to classes, and have it applied. Any thread may ask."""
        self._wanted = self._first if mapping == marker_map(self._first) else with_marker_map(self._first, mapping)

    def apply(self) -> bool:
        """Store the protocol that was last asked for, and tell whether `protocol` is new."""
        if (wanted := self._wanted) == self.protocol:
            return False
        try:
            write_whole(self._run.sourcedata("protocol.toml"), protocol_text(wanted))
        except OSError as error:
            self._wanted = self.protocol
            self._emit(
                Notice("warning", f"The markers keep their old names, for the new cannot be saved: {error.strerror}.")
            )
            return False
        self.protocol = wanted
        return True
