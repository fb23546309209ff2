"""The desktop application."""

import os

# PsychoPy installs PyQt6, which pyqtgraph and qtawesome would otherwise choose.
os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
os.environ["QT_API"] = "pyside6"
