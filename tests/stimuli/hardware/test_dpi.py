import sys
from types import SimpleNamespace

from stimuli.hardware import dpi


def test_an_older_windows_is_asked_for_real_pixels_in_the_older_way(monkeypatch):
    asked = []
    windll = SimpleNamespace(user32=SimpleNamespace(), shcore=SimpleNamespace(SetProcessDpiAwareness=asked.append))
    monkeypatch.setattr(dpi.ctypes, "windll", windll, raising=False)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        dpi.use_real_pixels()
    assert asked == [2]
