"""The time from launching ``erpstudio`` until its window has been painted, beside an empty Qt window's."""

import json
import statistics
import subprocess
import sys
import time

_REPEATS = 5
_LEAVE_WHEN_PAINTED = """
import os
from PySide6.QtWidgets import QApplication, QWidget

def until_painted(*_):
    while not any(window.isExposed() for window in QApplication.topLevelWindows()):
        QApplication.processEvents()
    QApplication.processEvents()
    print(flush=True)
    os._exit(0)

QApplication.exec = until_painted
"""
_PROGRAMS = {
    "first_window_s": "from ui.cli.main import main; main([])",
    "empty_qt_window_s": "app = QApplication([]); window = QWidget(); window.show(); app.exec()",
}


def seconds_to_window(program: str) -> float:
    """Launch once."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", _LEAVE_WHEN_PAINTED + program], stdout=subprocess.PIPE) as child:
        if not child.stdout.readline():
            raise SystemExit("No window appeared.")
        return time.perf_counter() - start


if __name__ == "__main__":
    times = {name: [seconds_to_window(program) for _ in range(_REPEATS)] for name, program in _PROGRAMS.items()}
    print(json.dumps({name: round(statistics.median(values), 2) for name, values in times.items()}))
