"""Counting another program's markers before anything is recorded, so that they can be named."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import closing

from erpstudio.acquisition.source import SourceSettings
from erpstudio.errors import UserError
from erpstudio.processing.labels import trigger_code
from erpstudio.protocol import markers

# These are judgements.
MAX_MARKERS = 500
"""Different markers that are counted. A program that puts the time in each would otherwise fill the list for ever."""
_POLL_INTERVAL = 0.05  # seconds between looks for markers
_RETRY_INTERVAL = 1.0  # seconds between attempts to open a source that is not there yet


def count_markers(counts: Counter[str], labels: Iterable[str]) -> Counter[str]:
    """Return new counts with these markers added. A trigger code has one spelling, and our own marks are left out."""
    counts = counts.copy()
    for label in labels:
        marker = trigger_code(label) or label
        if not (markers.is_bad_span(marker) or marker == markers.NOTE):
            if marker in counts or len(counts) < MAX_MARKERS:
                counts[marker] += 1
    return counts


class MarkerWatch:
    """Reads the settings' one source of markers on its own thread. `counts` and `error` may be read from any other."""

    def __init__(self, settings: SourceSettings, wait_for_device: Callable[[], object]) -> None:
        """Only a trigger channel needs the amplifier, which is opened once `wait_for_device` has returned."""
        self.settings, self._wait_for_device = settings, wait_for_device
        self.counts: Counter[str] = Counter()
        self.error = ""
        """Why the source cannot be opened. It is tried again until the watch is stopped."""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="marker watch", daemon=True)
        self._thread.start()

    def stop(self, timeout: float | None = 0) -> bool:
        """Ask to end, wait up to `timeout` seconds (None: until done), and tell whether it has ended."""
        self._stopping.set()
        self._thread.join(timeout)
        return not self._thread.is_alive()

    def _run(self) -> None:
        self._wait_for_device()
        kind, _, name = self.settings.markers[0].partition(":")
        while not self._stopping.is_set():
            try:
                if kind == "lsl":
                    self._watch_stream(name)
                else:
                    self._watch_channel()
            except UserError as error:
                self.error = str(error)
            except Exception as error:
                logging.getLogger(__name__).exception("Watching the markers failed")
                self.error = f"The markers cannot be read: {error}"
                return
            self._stopping.wait(_RETRY_INTERVAL)

    def _watch_stream(self, name: str) -> None:
        from erpstudio.acquisition.lsl.markers import MarkerStream

        with closing(MarkerStream(name, self.settings.network)) as stream:
            self.error = ""
            while not self._stopping.wait(_POLL_INTERVAL):
                self.counts = count_markers(self.counts, (marker.label for marker in stream.pull()))

    def _watch_channel(self) -> None:
        from erpstudio.acquisition.registry import open_source

        with closing(open_source(self.settings)) as source:
            self.error = ""
            while not (self._stopping.is_set() or source.finished):
                if block := source.read(_POLL_INTERVAL):
                    self.counts = count_markers(self.counts, (event.label for event in block.events))
