"""Searching for streams, and keeping a preview open on the chosen source."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Literal, cast

from PySide6.QtCore import QObject, QTimer, Signal

from erpstudio.acquisition.source import SourceSettings
from erpstudio.acquisition.trace import Tracer
from erpstudio.live.recording.marker_watch import MarkerWatch
from erpstudio.live.recording.preview import Preview, PreviewState
from erpstudio.processing.channels.biosemi import socket_warning
from erpstudio.progress import Progress
from ui.desktop.jobs import Job
from ui.desktop.wizard.draft import Draft

if TYPE_CHECKING:
    from erpstudio.acquisition.lsl.resolving import Stream

_DEBOUNCE_SECONDS = 0.5
"""Settings must stay the same this long before a device is opened, as they may still be being typed. A judgement."""


def wait_for(readers: Iterable[Preview | MarkerWatch], seconds: float | None = None) -> None:
    """Wait until readers that were released have let go of their devices: for some seconds each, or for ever."""
    for reader in readers:
        reader.stop(seconds)


def _search(network: bool, progress: Progress) -> "list[Stream]":
    from erpstudio.acquisition.discovery import find_streams

    return find_streams(network)


class Listener(QObject):
    """A device is never opened while an earlier preview still holds it."""

    changed = Signal()
    """The draft's channels changed, or which of them are good."""
    state_changed = Signal()
    """There is a new `state`."""
    found = Signal()
    """A search has ended."""

    def __init__(self, draft: Draft, parent: QObject) -> None:
        super().__init__(parent)
        self._draft, self.job = draft, Job(self)
        self.streams: list[Stream] = []
        self.preview: Preview | None = None
        self.state = PreviewState()
        self._stopping: list[Preview] = []
        self._settings: SourceSettings | None = None
        self._device: object = None
        self._since = 0.0
        self._open: Callable[[SourceSettings], Preview] = Preview
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self.follow)

    def search(self) -> None:
        """Look for LSL streams, on the lab's network only if the user has asked for that."""
        self.job.start("Searching", partial(_search, self._draft.choices.network), self._take_streams)

    def set_wanted(self, wanted: bool) -> None:
        """Listen, or let the device go."""
        if wanted:
            self._timer.start()
        else:
            self._timer.stop()
            self.retry()

    def retry(self, tracer: Tracer | None = None, measure_impedances: bool = False) -> None:
        """Close the preview. If one is wanted, it opens again, with these arguments."""
        self._open = partial(Preview, tracer=tracer, measure_impedances=measure_impedances)
        if self.preview:
            self.preview.stop()
            self._stopping.append(self.preview)
        self.preview, self._since = None, time.monotonic()

    def release(self) -> list[Preview]:
        """Let the device go, and return the previews that may still hold it."""
        self.set_wanted(False)
        return list(self._stopping)

    def follow(self) -> None:
        """Bring the preview into line with the draft, and the draft into line with what the preview hears."""
        draft = self._draft
        settings = draft.connection()
        if (device := (settings.source, settings.board_options, settings.simulation.ch_names)) != self._device:
            self._device = device
            draft.bads.clear()
            self._publish(PreviewState(), forget=True)
            settings = draft.connection()
        if settings != self._settings:
            self._settings = settings
            self.retry()
        self._stopping = [preview for preview in self._stopping if not preview.stop()]
        if self.preview:
            if (state := self.preview.state) is not self.state:
                self._publish(state, forget=bool(state.error))
        elif (
            settings.source
            and self._timer.isActive()
            and not self._stopping
            and time.monotonic() > self._since + _DEBOUNCE_SECONDS
        ):
            self.preview = self._open(settings)
            self.preview.start()

    def without_socket_warning(self, warnings: Iterable[str]) -> list[str]:
        """Leave out that channels are sockets. A preview has the amplifier's own names, even once a cap is chosen."""
        about_sockets = socket_warning(self._draft.source_info.ch_names) if self._draft.source_info else None
        return [text for text in warnings if text != about_sockets]

    def _publish(self, state: PreviewState, forget: bool) -> None:
        draft, self.state = self._draft, state
        before = (draft.source_info, set(draft.faults))
        if forget or state.own_info:
            draft.set_source_info(None if forget else state.own_info)
        if state.quality and not forget:
            draft.mains = cast(Literal[50, 60] | None, state.mains) or draft.mains
            draft.faults = {name: one.state for name, one in state.quality.items() if one.state != "good"}
        if (draft.source_info, set(draft.faults)) != before:
            self.changed.emit()
        self.state_changed.emit()

    def _take_streams(self, streams: "list[Stream]") -> None:
        self.streams = streams
        self.found.emit()
