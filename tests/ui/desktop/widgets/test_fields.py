from types import SimpleNamespace

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from ui.desktop.widgets.fields import Fields, NumberBox
from ui.desktop.widgets.frames import column, holder


@pytest.fixture
def age(qtbot):
    person, page = SimpleNamespace(age=None), holder(column(other := QLineEdit()))
    fields = Fields(person, page)
    page.layout().addWidget(box := fields.number("age", (-1, 130, 1), " years", blank="Not recorded"))
    qtbot.addWidget(page)
    page.show()
    page.activateWindow()
    other.setFocus()
    qtbot.waitUntil(other.hasFocus)

    def click(x):
        line = box.lineEdit()
        QTest.mouseClick(page.windowHandle(), Qt.MouseButton.LeftButton, pos=line.mapTo(page, QPoint(x, 8)))

    return SimpleNamespace(**locals())


@pytest.mark.parametrize("before", [None, 45, 130])
@pytest.mark.parametrize("x", [2, 12, 40, 100])
def test_typing_after_a_click_replaces_the_number_wherever_the_click_fell(age, before, x):
    age.person.age = before
    age.fields.refresh()
    age.click(x)
    QTest.keyClicks(age.box, "31\r")
    assert age.person.age == 31


def test_typing_replaces_the_blank_text_even_after_a_second_click(age):
    age.click(12)
    age.click(50)
    QTest.keyClicks(age.box, "7\r")
    assert age.person.age == 7


def test_a_refresh_leaves_a_half_typed_number_and_an_emptied_box_is_blank(age):
    age.click(12)
    QTest.keyClicks(age.box, "2")
    age.fields.refresh()
    QTest.keyClicks(age.box, "8\r")
    assert age.person.age == 28
    age.box.selectAll()
    QTest.keyClick(age.box, Qt.Key.Key_Delete)
    age.other.setFocus()
    assert (age.person.age, age.box.text()) == (None, "Not recorded")


def test_one_of_a_thing_is_singular_but_a_unit_keeps_its_letters(qapp):
    runs, time = NumberBox((1, 9, 1), " runs"), NumberBox((1, 9, 1), " ms")
    assert (runs.text(), time.text()) == ("1 run", "1 ms")
    runs.stepUp()
    assert runs.text() == "2 runs"
