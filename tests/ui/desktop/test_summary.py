import numpy as np
from PySide6.QtWidgets import QLabel

from erpstudio.live.decoder.scoring import WHY_REPORTS_DIFFER
from erpstudio.live.events import Finished, Spelling
from erpstudio.metrics.scores import running_score
from erpstudio.processing.trials import Selection
from tests.live.running import simulated_run
from tests.ui.desktop.live.scripted import ScriptedSession
from ui.cli.outcome import conclude
from ui.desktop.summary import Summary


def test_the_window_and_the_terminal_say_why_a_report_may_differ(qtbot, tmp_path, capsys):
    confusion = np.diag([1] * 4 + [0] * 37)
    scores = {"stimulus": running_score(list(map(str, range(40))), confusion, np.zeros(40))}
    finished = Finished(tmp_path, simulated_run(tmp_path, 1), scores=scores)
    qtbot.addWidget(summary := Summary(ScriptedSession().setup, finished, ["Cz"]))
    shown = " ".join(label.text() for label in summary.findChildren(QLabel))
    conclude(finished)
    for text in (shown, capsys.readouterr().out):
        assert WHY_REPORTS_DIFFER in text and "too few" in text.lower() and "2.5%" in text


def test_a_spellers_summary_keeps_its_text_and_accuracy(qtbot, tmp_path):
    spelling = Spelling(Selection(9.0), {}, 2.0, True, "O", "HELL", "NO", 4, 3, 6.0, False, True)
    finished = Finished(tmp_path, simulated_run(tmp_path, 1), spelling=spelling)
    qtbot.addWidget(summary := Summary(ScriptedSession().setup, finished, ["Cz"]))
    assert {"3 of 4", "NO", "Spelled, with a character model"} <= {one.text() for one in summary.findChildren(QLabel)}
