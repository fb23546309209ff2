"""The one window, which shows one page at a time. Pages are imported when first shown, so that it opens quickly."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Signal
from PySide6.QtGui import QAction, QCloseEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QStackedWidget, QWidget

from erpstudio.paradigms import PARADIGMS
from erpstudio.progress import Progress
from ui.desktop import help, theme
from ui.desktop.error_log import log_path
from ui.desktop.jobs import Job, cancel_jobs
from ui.desktop.phrases import duration
from ui.desktop.settings import Settings, studies_folder
from ui.desktop.start_page import StartPage
from ui.desktop.widgets.choosing import choose, reveal
from ui.desktop.widgets.frames import column, holder
from ui.desktop.widgets.text import Banner

if TYPE_CHECKING:
    from erpstudio.live.config import SessionConfig
    from erpstudio.live.events import Finished, LiveEvent
    from erpstudio.storage.bids.study import Recovery, Run
    from ui.desktop.recording_page import RecordingPage
    from ui.desktop.wizard.wizard import Wizard


_FRAME = QSize(16, 40)
"""Room for the title bar and borders that the system adds."""
_RELEASE_SECONDS = 2.0  # that closing waits for a device to stop: a judgement


def _demo_setup(paradigm: str, progress: Progress) -> "SessionConfig":
    from erpstudio.live.demo import demo_setup

    return demo_setup(paradigm, studies_folder() / "demo")


def _recover(run: "Run", progress: Progress) -> "Recovery":
    from erpstudio.storage.bids.study import Study

    return Study(run.root).recover(run)


class MainWindow(QMainWindow):
    """Leads from page to page, and guards a running recording against being left."""

    recording_finished = Signal(object)
    """Sent while the live view is still in front."""

    def __init__(self, settings: Settings, save: Callable[[], None]) -> None:
        super().__init__()
        self.settings, self._save = settings, save
        self.wizard: Wizard | None = None
        self.recording: RecordingPage | None = None
        self._closing = False
        self.job, self.banner, self._pages = Job(self), Banner(closable=True), QStackedWidget()
        self.job.failed.connect(self.show_error)
        self.demos = QMenu("Try the &demo", self)
        self.start_page = StartPage(self.demos)
        self.start_page.record.connect(self.new_recording)
        self.start_page.design.connect(self.design_experiment)
        self.start_page.browse.connect(self._browse)
        self.start_page.open_study.connect(self.open_study)
        self.start_page.recover.connect(self.recover)
        self.setCentralWidget(holder(column(self.banner, (self._pages, 1), gap=0)))
        self._add_menus()
        self.resize((self.screen().availableSize() - _FRAME).boundedTo(QSize(1600, 900)))
        self.go_home()

    @property
    def page(self) -> QWidget:
        """The page in front."""
        return self._pages.currentWidget() or self.start_page

    @property
    def is_recording(self) -> bool:
        """Whether a session is running, starting or stopping."""
        return self.recording is not None and self.recording.result is None

    def go_home(self) -> None:
        """Show the start page."""
        self._show(self.start_page, "")
        if self.wizard and self.wizard.draft.resumed:  # the study's list of runs can still resume it
            self._drop_wizard()
        self.start_page.show_studies(self.settings.recent_studies)

    def new_recording(self, study: Path | None = None) -> "Wizard":
        """Show the wizard, as it was left or else with the last set-up."""
        from ui.desktop.wizard.wizard import Wizard

        if self.wizard is None:
            self.wizard = Wizard(self.settings, self._save)
            self.wizard.left.connect(self.go_home)
            self.wizard.started.connect(self.record)
        if study:
            self.wizard.use_study(study)
        self._show(self.wizard, "New recording")
        return self.wizard

    def design_experiment(self) -> None:
        """Show the wizard's experiment page, which needs neither a participant nor an amplifier."""
        from ui.desktop.wizard.steps import EXPERIMENT

        self.new_recording().go_to(EXPERIMENT)

    def open_study(self, root: Path) -> None:
        """Show a study. An empty folder is a study that files can be imported into."""
        from ui.desktop.study.view import StudyView

        if not root.is_dir():
            self.show_error(f"There is no folder {root}. Connect its disk, or open the study where it now is.")
            return
        self._remember(root)
        view = StudyView(root)
        view.left.connect(self.go_home)
        view.record.connect(self.new_recording)
        view.runs.resume.connect(partial(self.recover, resume=True))
        view.electrodes.chosen.connect(self._use_electrodes)
        self._show(view, root.name)

    def start_demo(self, paradigm: str) -> None:
        """Record the simulated participant."""
        self.job.start("Preparing the demo", partial(_demo_setup, paradigm), self.record)

    def recover(self, run: "Run", resume: bool) -> None:
        """Finish an interrupted run's files, and perhaps go on with it."""
        self.job.start("Recovering", partial(_recover, run), self._resume if resume else self._recovered)

    def record(self, setup: "SessionConfig", listener: "Callable[[LiveEvent], None] | None" = None) -> None:
        """Start a recording, and show its live view."""
        from ui.desktop.live.window_placement import move_beside, stimulus_window
        from ui.desktop.recording_page import RecordingPage

        page = RecordingPage(setup, self.settings.live_layout, listener)
        page.finished.connect(self._finish)
        if setup.presenter:
            move_back = move_beside(self, stimulus_window(setup.presenter))
            page.finished.connect(lambda _: move_back())
        self._show(page, f"Participant {setup.participant.code}, {setup.task}")
        self.recording = page
        self._remember(setup.study)  # before the first sample, so that the next launch finds a run that crashed
        self._enable_leaving()
        page.session.start()

    def show_error(self, text: str) -> None:
        """Show an error without stopping or covering anything."""
        if self.recording and self.is_recording:
            self.recording.view.show_error(f"{text} The recording goes on.")
        else:
            self.banner.say(text, "problem")

    def set_theme(self, name: theme.ThemeName) -> None:
        """Change the look, now and for later launches."""
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        theme.apply_theme(app, name)
        self._dark.setChecked(name == "dark")
        self.settings.theme = name
        self._save()

    def quit_without_asking(self) -> None:
        """Stop any recording cleanly, and then close."""
        self._closing = True
        if self.recording and self.is_recording:
            self.recording.session.stop()
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.recording and self.is_recording:
            self._closing = self._closing or self.recording.view.confirm_close()
            if self.is_recording or not self._closing:  # the run may have ended while the question was open
                event.ignore()
                return
        self._keep_layout()
        cancel_jobs(self)
        if self.wizard:
            self.wizard.release()(_RELEASE_SECONDS)  # a board that is not told to stop goes on sending
        self._drop_wizard()
        event.accept()

    def _show(self, page: QWidget, title: str) -> None:
        before = self._pages.currentWidget()
        self.job.cancel()
        self.banner.clear()
        self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)
        self.setWindowTitle(f"{title} – ERP Studio" if title else "ERP Studio")
        if before not in (None, page, self.start_page, self.wizard):
            self._keep_layout()
            self.recording = None
            self._discard(before)

    def _discard(self, page: QWidget) -> None:
        cancel_jobs(page)
        self._pages.removeWidget(page)
        page.deleteLater()

    def _drop_wizard(self) -> None:
        if self.wizard:
            self.wizard.put_away()
            self._discard(self.wizard)
            self.wizard = None

    def _finish(self, result: "Finished") -> None:
        assert self.recording is not None
        self._keep_layout()
        self._enable_leaving()
        self.recording_finished.emit(result)
        wizard = self.wizard if self.wizard and self.wizard.setup is self.recording.session.setup else None
        if self._closing:
            self.close()
        elif result.file is None:
            if wizard:
                self.new_recording()
            else:
                self.go_home()
            self.banner.say(f"The recording did not start. {result.error}" if result.error else "", "problem")
        else:
            if wizard:
                wizard.keep_markers(self.recording.session.protocol)
                self._drop_wizard()
            summary = self.recording.summarise(result)
            summary.record_again.connect(self.new_recording)
            summary.open_study.connect(self.open_study)

    def _recovered(self, recovery: "Recovery", more: str = "") -> None:
        self.go_home()
        kept = f"{recovery.run.name} is complete on disk, with {duration(recovery.seconds)} of EEG. {more}".strip()
        self.banner.say(kept if recovery.seconds else "That run had recorded nothing, and is removed.", "info")

    def _resume(self, recovery: "Recovery") -> None:
        if (
            recovery.info.kind == "replay"
            or recovery.next_trial >= (recovery.n_trials or math.inf)
            or not recovery.run.protocol()
        ):
            self._recovered(recovery, "There is nothing to resume.")
            return
        self._drop_wizard()
        self.new_recording().resume(recovery)

    def _use_electrodes(self, path: Path) -> None:
        self.settings.last_setup["electrodes"] = str(path)
        self._save()
        if self.wizard:
            self.wizard.draft.choices.electrodes = str(path)

    def _keep_layout(self) -> None:
        if self.recording:
            self.settings.live_layout = self.recording.view.save_layout()
            self._save()

    def _remember(self, study: Path) -> None:
        self.settings.remember_study(study)
        self._save()

    def _browse(self) -> None:
        start = self.settings.recent_studies[0].parent if self.settings.recent_studies else studies_folder()
        choose(self, "Open a study, or an empty folder to import files into", "folder", self.open_study, start)

    def _simulate(self) -> None:
        from ui.desktop.study.simulate_dialog import SimulateDialog

        dialog = SimulateDialog(self)
        dialog.written.connect(self.open_study)
        dialog.open()

    def _check_computer(self) -> None:
        help.Doctor(self, next(iter(self.settings.recent_studies), studies_folder())).open()

    def _add_menus(self) -> None:
        def add(menu: QMenu, text: str, action: Callable[[], object], keys: str = "") -> QAction:
            made = menu.addAction(text, lambda: action())
            made.setShortcut(QKeySequence(keys))
            return made

        file, view, support = (self.menuBar().addMenu(name) for name in ("&File", "&View", "&Help"))
        self._leaving = [
            add(file, "&New recording", self.new_recording, "Ctrl+N"),
            add(file, "Design an &experiment", self.design_experiment, "Ctrl+E"),
            add(file, "&Open a study…", self._browse, "Ctrl+O"),
            file.addMenu(self.demos),
            add(file, "&Start page", self.go_home, "Ctrl+W"),
            add(support, "&Check this computer…", self._check_computer),
        ]
        for paradigm in PARADIGMS.values():
            add(self.demos, paradigm.title, partial(self.start_demo, paradigm.name))
        self.demos.addSeparator()
        add(self.demos, "A simulated study to analyse…", self._simulate)
        file.addSeparator()
        add(file, "&Quit", self.close, "Ctrl+Q")
        self._dark = add(view, "&Dark", lambda: self.set_theme("dark" if self._dark.isChecked() else "light"), "Ctrl+T")
        self._dark.setCheckable(True)
        self._dark.setChecked(theme.current().name == "dark")
        add(support, "&Shortcuts", partial(help.show_shortcuts, self), "F1")
        add(support, "Show the &log", lambda: reveal(log_path()))
        add(support, "&About ERP Studio", partial(help.show_about, self))

    def _enable_leaving(self) -> None:
        for action in self._leaving:
            action.setEnabled(not self.is_recording)
