"""A plot under its title, with the menu that saves it."""

from PySide6.QtWidgets import QFrame, QMenu, QWidget

from ui.desktop import theme
from ui.desktop.plots.base import Plot
from ui.desktop.widgets.buttons import menu_button
from ui.desktop.widgets.frames import Part, card, make_shrinkable, row


def plot_card(title: str, plot: Plot, *controls: QWidget, below: tuple[Part, ...] = ()) -> QFrame:
    """Return the card. `controls` go beside the title."""
    menu = QMenu(plot)

    def fill() -> None:
        menu.clear()
        plot.add_save_actions(menu)

    menu.aboutToShow.connect(fill)
    save = menu_button("Save", menu, "The picture as PNG or SVG, or its numbers as CSV", "link")
    make_shrinkable(plot, 130)
    return card("", row(theme.label(title, "strong"), None, *controls, save, gap=6), (plot, 1), *below)
