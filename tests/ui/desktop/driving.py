"""Working the window as a user does."""

from PySide6.QtCore import QCoreApplication, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel, QLineEdit, QScrollArea, QWidget

from ui.desktop.jobs import Job

PATIENCE = 60_000


def catch_up():
    """Let layouts settle. `QTest.qWait` would do, but it crashes when a slot raises."""
    for _ in range(8):
        QCoreApplication.processEvents()


def field(page, path):
    (found,) = [one for one in page.findChildren(QWidget, path) if one.isVisible()]
    return found


def type_into(page, path, text):
    line = field(page, path)
    line.selectAll()
    QTest.keyClicks(line, text) if text else QTest.keyClick(line, Qt.Key.Key_Delete)


def type_number(page, path, number):
    """Click into a number's box, type, and press Enter."""
    catch_up()
    box = field(page, path)
    QTest.mouseClick(box.lineEdit(), Qt.MouseButton.LeftButton)
    QTest.keyClicks(box, f"{number}\r")
    assert box.value() == number, path


def press(page, text):
    """Click the one button in view that has this text, accessible name or attribute path."""
    catch_up()
    buttons = [one for one in page.findChildren(QAbstractButton) if one.isVisible()]
    (found,) = [one for one in buttons if text in (one.text(), one.accessibleName(), one.objectName())]
    assert found.isEnabled(), f"{text} is disabled"
    found.click()


def answer(text):
    """Press a button of the question that is about to open. If that fails, the question is closed all the same."""

    def reply():
        question = QApplication.activeModalWidget()
        try:
            press(question, text)
        finally:
            question.close()

    QTimer.singleShot(0, reply)


def settle(qtbot, window):
    """Wait until no job is running."""
    qtbot.waitUntil(lambda: not any(job.running for job in window.findChildren(Job)), timeout=PATIENCE)


def answer_file_dialog(window, path):
    (dialog,) = [one for one in window.findChildren(QFileDialog) if one.isVisible()]
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()


def words(page):
    """Return all the text in view."""
    catch_up()
    return "\n".join(label.text() for label in page.findChildren(QLabel) if label.isVisible())


def overflow(window):
    """Return by how many pixels the page in view has to scroll, across and down."""
    catch_up()
    areas = [area for area in window.findChildren(QScrollArea) if area.isVisible()]
    return tuple(
        max(bar(area).maximum() for area in areas) if areas else 0
        for bar in (QScrollArea.horizontalScrollBar, QScrollArea.verticalScrollBar)
    )
