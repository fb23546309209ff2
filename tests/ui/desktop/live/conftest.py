import pytest

from tests.ui.desktop.driving import catch_up
from tests.ui.desktop.live.scripted import ScriptedSession
from ui.desktop import theme
from ui.desktop.live.view import LiveView


@pytest.fixture
def watch(qapp, qtbot):
    """Return a function that shows a view of a session, once its docks are laid out."""
    if not qapp.styleSheet() or theme.current().name != "light":
        theme.apply_theme(qapp, "light")

    def show(session, size=(1366, 690), layout=None):
        view = LiveView(session, layout)
        qtbot.addWidget(view)
        view.resize(*size)
        with qtbot.waitExposed(view, timeout=30_000):
            view.show()
        catch_up()
        return view

    return show


@pytest.fixture
def running(watch):
    """A made-up oddball, some trials in."""
    session = ScriptedSession()
    view = watch(session)
    session.begin()
    session.play(24)
    view.flush()
    return session, view
