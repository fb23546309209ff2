import pytest
from PySide6.QtCore import QCoreApplication, QEvent, Qt

from ui.desktop.application import open_window
from ui.desktop.settings import SettingsFile


@pytest.fixture
def launch(qapp, tmp_path):
    """Return a function that starts the application, after closing the one that it started before."""
    QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    opened = []

    def close():
        for context, window in opened:
            window.quit_without_asking()
            context.__exit__(None, None, None)
        opened.clear()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def start():
        close()
        context = open_window(SettingsFile(tmp_path / "settings.json"))
        opened.append((context, window := context.__enter__()))
        window.resize(1366, 700)  # what a 1366x768 screen leaves
        return window

    yield start
    close()


@pytest.fixture
def window(launch, caplog):
    """The application. Its exception hook hides errors from pytest, so any that it logs fails the test."""
    yield launch()
    assert [record.exc_text or record.message for record in caplog.get_records("call") if record.exc_info] == []
