import numpy as np
import pytest
from PySide6.QtGui import QImage

from ui.desktop.plots.sweep import SweepPlot
from ui.desktop.plots.traces import Flag, Traces


def pixels(pixmap):
    image = pixmap.toImage().convertToFormat(QImage.Format.Format_RGB32)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


@pytest.mark.parametrize(("sfreq", "chunk"), [(64.0, 5), (512.0, 61)])
def test_drawing_only_the_newest_columns_leaves_the_same_picture_as_drawing_all(qapp, qtbot, sfreq, chunk):
    plot, traces = SweepPlot(), Traces(["Fz", "Cz", "Pz"], sfreq)
    qtbot.addWidget(plot)
    plot.set_traces(traces)
    plot.set_view(2, 100)
    plot.setGeometry(0, 0, 420, 160)
    with qtbot.waitExposed(plot, timeout=30_000):
        plot.show()
    rng = np.random.default_rng(0)
    for index in range(int(5.3 * sfreq / chunk)):
        traces.append(rng.normal(5e-3, 1e-5, (3, chunk)))
        if index % 7 == 6:
            traces.flag(Flag(traces.end - 3 * chunk, "late", "#e69a00"))
        if index % 20 == 19:
            traces.flag(Flag(traces.end - chunk, "BAD_gap", n_samples=2 * chunk))
        plot.advance()
        qapp.processEvents()
    on_screen, whole = pixels(plot.screen().grabWindow(plot.winId())), pixels(plot.grab())
    assert (np.abs(on_screen - whole).max(axis=2) > 60).mean() < 0.0005
    middle = whole[68:90, 40:400]
    assert (np.abs(middle - whole[0, 0]).max(axis=2) > 60).any(axis=0).mean() > 0.9, "an offset of 5 mV is removed"


def test_many_electrodes_scroll_unless_all_are_asked_for(qtbot):
    plot = SweepPlot()
    qtbot.addWidget(plot)
    plot.resize(400, 300)
    plot.set_traces(Traces([f"E{number}" for number in range(128)], 100.0))
    assert 10 < plot.rows.stop < 25
    plot.set_view(5, 50, all_electrodes=True)
    assert plot.rows == slice(0, 128)
