"""The bars that are always in view: the recording's state and controls above the panels, its health below."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QLabel,
    QLineEdit,
    QMenu,
    QProgressBar,
    QPushButton,
    QToolButton,
    QWidget,
)

from erpstudio.errors import listing
from ui.desktop import theme
from ui.desktop.live.model import LiveModel
from ui.desktop.live.wording import activity, clock, disk_size, time_left, trial_count
from ui.desktop.plots.painting import RIGHT
from ui.desktop.widgets.buttons import shortcut_text
from ui.desktop.widgets.frames import column, row
from ui.desktop.widgets.text import OneLine

_STATES = {
    "starting": ("◌ Starting", "muted"),
    "recording": ("● Recording", "good"),
    "paused": ("● Recording, stimuli paused", "warning"),
    "no signal": ("▲ No signal", "danger"),
    "stopping": ("◌ Saving", "muted"),
    "finished": ("■ Finished", "muted"),
}
_GAP, _MAX_NAMED = 12, 3
_LOW_DISK_BYTES, _LOW_HIT_RATE = 10**9, 0.7
"""Judgements. Below these, the figure is coloured: a long run may not fit, or the participant may not be attending."""


def _figure(tip: str) -> QLabel:
    label = theme.label()
    label.setToolTip(tip)
    return label


class ControlBar(QWidget):
    """State, progress, the note field and the buttons."""

    noted = Signal(str)

    def __init__(self, model: LiveModel) -> None:
        super().__init__()
        self._model = model
        self.state, self.badge, self.detail = theme.label(), theme.label(role="badge"), OneLine(role="muted")
        self.badge.setToolTip("This EEG does not come from a person in the chair")
        self.state.setObjectName("state")
        self.activity = theme.label()
        self.activity.setMinimumWidth(1)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setAccessibleName("Progress")
        self.note = QLineEdit(placeholderText="Add a note…", maxLength=500)
        self.note.setToolTip(
            f"Press Enter to write the note into the recording at that moment ({shortcut_text('Ctrl+M')})"
        )
        self.note.setAccessibleName("Note")
        self.note.setMaximumWidth(200)
        self.note.setMinimumWidth(100)
        self.note.returnPressed.connect(self._send_note)
        QShortcut(QKeySequence("Ctrl+M"), self, self.note.setFocus)
        self.pause = self._button("Pause", "Pause or resume the stimuli. The EEG is still recorded.", "Ctrl+P")
        self.repeat = self._button("Repeat run", "Show this run again from its first trial.", "Ctrl+R")
        self.stop = self._button("Stop", "End the recording and save everything.", "Ctrl+.")
        theme.set_role(self.stop, "danger")
        middle = column(row(self.activity, (self.detail, 1), gap=_GAP), self.progress, gap=3, margins=(6, 0, 6, 0))
        buttons = (self.pause, self.repeat, self.stop)
        layout = row(self.state, self.badge, (middle, 3), (self.note, 1), *buttons, gap=8, margins=(6, 0, 0, 0))
        layout.setAlignment(self.badge, Qt.AlignmentFlag.AlignVCenter)
        self.setLayout(layout)
        for button in (self.pause, self.repeat):
            button.setVisible(model.setup.presenter is not None)
        theme.follow(self._restyle)

    def refresh(self) -> None:
        """Show the latest status."""
        model, status = self._model, self._model.status
        text, role = _STATES[status.state]
        self.state.setText(f"{text}  {clock(status.seconds)}" if model.started else text)
        theme.set_role(self.state, role)
        self.badge.setText(model.badge)
        self.badge.setVisible(bool(model.badge))
        doing, waits = activity(status)
        if status.state == "recording" and status.presenter == "none" and not model.has_trials:
            doing = "Waiting for the first trial's marker"
        self.activity.setText(doing)
        self.activity.setVisible(bool(doing))
        theme.set_role(self.activity, "warning" if waits else "")
        parts = [trial_count(status)] if status.trials_total else []
        if status.seconds_left and not model.finished:
            parts.append(time_left(status.seconds_left))
        parts += [model.setup.participant.code, model.protocol.name]
        room = self.progress.width() - self.activity.sizeHint().width() - _GAP
        while len(parts) > 1 and self.fontMetrics().horizontalAdvance(" · ".join(parts)) >= room:
            parts.pop()
        self.detail.setText(" · ".join(parts))
        if status.trials_total:
            share = status.trials_done / status.trials_total
        else:
            share = status.seconds / ((status.seconds + (status.seconds_left or 0)) or 1)
        self.progress.setVisible(bool(status.trials_total) or status.seconds_left is not None)
        self.progress.setValue(round(100 * min(share, 1)))
        self.note.setEnabled(status.is_running)
        self.stop.setEnabled(not status.is_over)
        for button in (self.pause, self.repeat):
            button.setEnabled(status.is_running and status.presenter == "running")
        if (word := "Resume" if status.state == "paused" else "Pause") != self.pause.text():
            self.pause.setText(word)
            self._restyle()

    def _button(self, text: str, tip: str, keys: str) -> QPushButton:
        button = QPushButton(text)
        button.setToolTip(f"{tip} ({shortcut_text(keys)})")
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that a stray Space after a click presses nothing
        QShortcut(QKeySequence(keys), self, button.click)
        return button

    def _send_note(self) -> None:
        if text := self.note.text().strip():
            self.noted.emit(text)
        self.note.clear()
        self.note.clearFocus()  # or the participant's keys would be typed into the next note

    def _restyle(self) -> None:
        look, paused = theme.current(), self.pause.text() == "Resume"
        theme.set_role(self.pause, "primary" if paused else "")
        self.pause.setIcon(theme.icon("play", look.on_accent) if paused else theme.icon("pause"))
        self.repeat.setIcon(theme.icon("replay"))
        self.stop.setIcon(theme.icon("stop", look.danger))


class HealthBar(QWidget):
    """What would spoil the data if it went wrong, the latest notice, and the menu of panels."""

    def __init__(self, model: LiveModel, panels: QMenu) -> None:
        super().__init__()
        self._model = model
        self.lost = _figure("Samples that the amplifier never delivered. Their gaps are marked in the file.")
        self.dropped = _figure("Frames that the participant's screen showed late")
        self.hits = _figure("The share of targets that the participant answered")
        self.disk = _figure("Free space where the study is")
        self.dead = _figure(
            "These electrodes carry no signal; after re-referencing, their traces show only the reference's.\n"
            "Mend them, or right-click their traces to mark them bad."
        )
        theme.set_role(self.dead, "danger")
        self.bads = _figure("Recorded, but left out of the averages, the rejection of trials and the decoder")
        theme.set_role(self.bads, "muted")
        self.latest = OneLine(role="muted", align=RIGHT)
        button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setText("Panels ▾")
        button.setToolTip("Open and close panels, or put them back in their places")
        button.setMenu(panels)
        figures = (self.lost, self.dropped, self.hits, self.disk, self.dead, self.bads)
        self.setLayout(row(*figures, (self.latest, 1), button, gap=16, margins=(6, 0, 0, 0)))

    def refresh(self) -> None:
        """Show the latest status."""
        status, log = self._model.status, self._model.alerts.log
        frames = "–" if status.presenter == "none" else status.dropped_frames
        hits = "–" if status.hit_rate is None else f"{status.hit_rate:.0%}"
        disk = f"{disk_size(status.disk_free)} free" if status.disk_free else "–"
        for label, text, bad in (
            (self.lost, f"Lost samples {status.lost_samples}", status.lost_samples > 0),
            (self.dropped, f"Dropped frames {frames}", status.dropped_frames > 0),
            (self.hits, f"Hit rate {hits}", status.hit_rate is not None and status.hit_rate < _LOW_HIT_RATE),
            (self.disk, f"Disk {disk}", 0 < status.disk_free < _LOW_DISK_BYTES),
        ):
            label.setText(text)
            theme.set_role(label, "warning" if bad else "muted")
        model, bads = self._model, self._model.electrodes.bads
        dead = [f"{name} {state}" for name, state in model.electrodes.alarming.items()]
        for label, text, names in ((self.dead, "▲", dead), (self.bads, "Marked bad:", bads)):
            label.setText(f"{text} {listing(names, _MAX_NAMED)}")
            label.setVisible(bool(names))
        waiting = model.decodes and not (model.has_predicted or model.finished)
        otherwise = "The decoder's panels open with its first prediction" if waiting else ""
        self.latest.setText(f"{clock(log[-1].seconds)}  {log[-1].text}" if log else otherwise)
