import numpy as np
import pytest

from erpstudio.errors import UserError
from erpstudio.protocol.loading import load_preset
from stimuli.hardware.geometry import Geometry, square_positions, symbol_positions


def test_degrees_follow_from_the_screen_and_the_distance():
    assert np.array(Geometry(30, 16 / 9, 114).size((9.3, 6.8))) * 30 == pytest.approx([18.5, 13.5], abs=0.06)


def test_the_grid_shrinks_only_where_it_does_not_fit_and_squares_may_not_overlap():
    speller = load_preset("speller")
    places = list(square_positions(speller).values())
    assert Geometry(30, 16 / 9, 60).fitted((3, 3), places).scale == 1
    assert Geometry(15, 4 / 3, 60).fitted((3, 3), places).scale < 0.65
    with pytest.raises(UserError, match="10Hz and 12Hz overlap"):
        square_positions((two := load_preset("ssvep")).changed(presentation=two.presentation.changed(size=30)))


def test_a_spellers_symbols_lie_row_by_row_about_the_centre():
    protocol = load_preset("p300-speller")
    speller = protocol.speller.changed(rows=["ABC", "DEF"], copy_text="", backspace=None)
    places = symbol_positions(speller, protocol.presentation.changed(size=(2, 1), spacing=1))
    assert places == {"A": (-3, 1), "B": (0, 1), "C": (3, 1), "D": (-3, -1), "E": (0, -1), "F": (3, -1)}
