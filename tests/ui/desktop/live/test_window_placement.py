from PySide6.QtWidgets import QWidget

from erpstudio.protocol.presenter.options import PresenterOptions
from ui.desktop.live.window_placement import move_beside, stimulus_window


def test_the_window_moves_clear_of_a_small_stimulus_window_and_back(qtbot):
    window, taken = QWidget(), stimulus_window(PresenterOptions().in_corner())
    qtbot.addWidget(window)
    window.setGeometry(before := window.screen().availableGeometry().adjusted(30, 60, -30, -60))
    window.show()
    move_back = move_beside(window, taken)
    assert not taken.isEmpty() and not window.frameGeometry().intersects(taken)
    assert window.screen().availableGeometry().contains(window.frameGeometry())
    move_back()
    assert window.size() == before.size()
    assert stimulus_window(PresenterOptions()).isEmpty()
