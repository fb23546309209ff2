"""Laying out a speller in the window."""

from PySide6.QtTest import QTest

from tests.ui.desktop.driving import field, overflow, press, settle, type_number
from ui.desktop.wizard.pages.experiment import STIMULI, SYMBOLS


def test_a_grid_of_words_takes_the_place_of_the_letters(qtbot, window):
    window.settings.last_setup = {"protocol": "p300-speller"}
    window.design_experiment()
    page = window.page.page
    assert page.tabs.currentIndex() == SYMBOLS and not page.tabs.isTabVisible(STIMULI)
    text = field(page, "copy_text")
    text.clear()
    QTest.keyClicks(text, "my cat")
    assert page.draft.protocol().speller.copy_text == tuple("MY_CAT") and text.text() == "my cat"

    page.speller.symbols.clear()
    QTest.keyClicks(page.speller.symbols, "yes | no")
    assert page.speller.symbols.toPlainText() == "yes | no"
    assert page.draft.valid_protocol() is None and page.tabs.currentIndex() == SYMBOLS
    page.speller.symbols.setPlainText("yes | no\nthank you|help")
    QTest.keyClicks(text, "Thank you | no")
    press(page, "scattered")
    type_number(page, "repetitions", 9)
    settle(qtbot, window)
    speller = page.draft.protocol().speller
    assert (speller.rows, speller.copy_text) == ((("yes", "no"), ("thank you", "help")), ("thank you", "no"))
    assert (speller.backspace, speller.scattered, speller.repetitions, overflow(window)) == (None, True, 9, (0, 0))
    press(page, "Undo changes")
    assert page.speller.symbols.toPlainText().startswith("ABCDEF\nGHIJKL") and text.text().startswith("HELLO")
