"""Starting and ending the desktop application."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QApplication

from erpstudio.errors import UserError
from ui.desktop import theme
from ui.desktop.error_log import ErrorHook
from ui.desktop.icon import icon_image
from ui.desktop.jobs import cancel_jobs, wait_for_jobs
from ui.desktop.main_window import MainWindow
from ui.desktop.settings import Settings, SettingsFile

if TYPE_CHECKING:
    from erpstudio.live.config import SessionConfig
    from erpstudio.live.events import Finished, LiveEvent


def run_application() -> int:
    """Show the start page, until the window is closed."""
    with open_window(SettingsFile()):
        return QApplication.exec()


def run_live(
    setup: "SessionConfig",
    screenshot: Path | None = None,
    exit_when_done: bool = False,
    listener: "Callable[[LiveEvent], None] | None" = None,
) -> "Finished":
    """Record in the window, and return how it ended. `screenshot` shows the live view at the end.

    With `exit_when_done` nobody is watching, so the user's settings are neither read nor changed.
    """
    unsaved: list[Path] = []
    with open_window(None if exit_when_done else SettingsFile()) as window:

        def finish(result: "Finished") -> None:
            window.recording_finished.disconnect(finish)
            if screenshot and result.file and not _save_screenshot(window, screenshot):
                unsaved.append(screenshot)
            if exit_when_done or result.file is None:
                window.quit_without_asking()

        window.recording_finished.connect(finish)
        window.record(setup, listener)
        assert window.recording is not None
        session = window.recording.session
        QApplication.exec()
    if unsaved:
        raise UserError(f"The run is saved in {setup.study}, but {screenshot} cannot be written. Name a PNG elsewhere.")
    result = session.wait()
    assert result is not None
    return result


def _save_screenshot(window: MainWindow, path: Path) -> bool:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return window.grab().save(str(path), "PNG")


@contextmanager
def open_window(file: SettingsFile | None) -> Iterator[MainWindow]:
    """Show the window. However the body ends, a recording is finished on disk before this does."""
    app = _application()
    settings = file.settings if file else Settings()
    dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    theme.apply_theme(app, settings.theme or ("dark" if dark else "light"))
    with ExitStack() as stack:
        hook = stack.enter_context(closing(ErrorHook()))
        window = MainWindow(settings, file.save if file else lambda: None)
        stack.enter_context(_collecting_on_this_thread(lambda: window.is_recording))
        stack.callback(window.deleteLater)
        stack.callback(wait_for_jobs)  # Ctrl-C can interrupt this, since its handler is gone by then
        hook.raised.connect(window.show_error)
        for number in (signal.SIGINT, signal.SIGTERM):
            before = signal.signal(number, lambda *_: QTimer.singleShot(0, window.quit_without_asking))
            stack.callback(signal.signal, number, before)
        window.banner.say(file.notice if file else "")
        window.show()
        try:
            yield window
        finally:
            if window.recording:
                window.recording.session.stop()
                window.recording.session.wait()
            cancel_jobs(window)


def _application() -> QApplication:
    if isinstance(app := QApplication.instance(), QApplication):
        return app
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise UserError("There is no screen for the window. Run this on a desktop, or see 'erpstudio --help'.")
    app = QApplication(["erpstudio"])
    app.setApplicationName("ERP Studio")
    app.setDesktopFileName("erpstudio")
    app.setWindowIcon(QIcon(QPixmap.fromImage(icon_image(256))))
    return app


@contextmanager
def _collecting_on_this_thread(recording: Callable[[], bool]) -> Iterator[None]:
    """Collect garbage from a timer. Left to itself, Python may destroy a widget on the recorder's thread, and crash.

    A full collection stops every thread for a quarter of a second, so it waits for the recording to end.
    The timer also wakes Python, which handles Ctrl-C only while it runs.
    """

    def collect() -> None:
        due = [count > threshold for count, threshold in zip(gc.get_count(), gc.get_threshold(), strict=True)]
        if due[0]:
            gc.collect(2 if due[2] and not recording() else int(due[1]))

    timer = QTimer(interval=200)  # ms: a judgement, and the longest that Ctrl-C waits
    timer.timeout.connect(collect)
    timer.start()
    gc.disable()
    try:
        yield
    finally:
        timer.stop()
        gc.enable()
