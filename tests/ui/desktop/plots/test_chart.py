import numpy as np
import pytest

from ui.desktop.plots.chart import _Axis, fit_range
from ui.desktop.plots.curves import Curve


@pytest.mark.parametrize(
    ("span", "whole", "spacing"),
    [(900, False, 100), (1100, False, 200), (24, False, 5), (0.6, False, 0.1), (3, True, 1)],
)
def test_ticks_are_one_two_or_five_times_a_power_of_ten_apart(qapp, span, whole, spacing):
    axis = _Axis("bottom")
    axis.whole = whole
    assert axis.tickSpacing(0, span, 480) == [(pytest.approx(spacing), 0)]


def test_the_range_stays_until_a_curve_leaves_it_or_shrinks_well_inside_it():
    def fitted(peak):
        return fit_range([Curve("a", np.arange(3), np.array([0, peak, np.nan]))], [], (-1, 11))

    assert fitted(8) == (-1, 11)
    assert fitted(20) == pytest.approx((-1.6, 21.6))
    assert fitted(5) == pytest.approx((-0.4, 5.4))
