from PySide6.QtWidgets import QLineEdit, QStackedWidget

from ui.desktop.widgets.frames import column, form, holder
from ui.desktop.widgets.text import Banner


def test_a_banner_knows_the_fields_of_its_own_page_alone(qtbot):
    pages, banners = QStackedWidget(), [Banner(), Banner()]
    qtbot.addWidget(pages)
    pages.addWidget(holder(column(banners[0], form(("Window", QLineEdit())))))
    pages.addWidget(holder(column(banners[1])))
    for banner in banners:
        banner.say("Widen the `window`.")
    assert [banner.text for banner in banners] == ["Widen the “Window”.", "Widen the window."]
