"""What a recording came to, and its report."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QWidget

from erpstudio.live.config import SessionConfig
from erpstudio.live.decoder.scoring import WHY_REPORTS_DIFFER
from erpstudio.live.events import Finished, Spelling
from erpstudio.metrics.scores import Score
from erpstudio.progress import Progress
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY, LINGERING
from erpstudio.storage.bids.study import Run
from ui.desktop import theme
from ui.desktop.phrases import MANY_REJECTED, duration, score_percent
from ui.desktop.widgets.buttons import Pictogram, button
from ui.desktop.widgets.choosing import reveal
from ui.desktop.widgets.frames import card, centred, column, form, grid, holder, row, scrolling
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.text import Banner, OneLine, figure, paragraph

if TYPE_CHECKING:
    from erpstudio.analysis.report import WrittenReport


_MAX_TRIAL_ELECTRODES = 200 * 32
"""A judgement: past this many trials times electrodes, the electrode study would take minutes."""
_LEFT_OUT = "To be quick, this report does not say which electrodes matter. The study's Report tab can add that."


def _write_report(setup: SessionConfig, run: Run, small: bool, progress: Progress) -> "WrittenReport":
    from erpstudio.analysis.dataset.loading import Request
    from erpstudio.analysis.report import write_report

    assert setup.protocol is not None
    chosen = setup.decoding
    request = Request(
        [run.vhdr], setup.protocol, True, method=chosen.method, options=chosen.options, electrodes=chosen.electrodes
    )
    written = write_report(request, run.derivative("report.html"), electrodes=small, progress=progress)
    return written if small else replace(written, warnings=(*written.warnings, _LEFT_OUT))


def _score_figure(name: str, score: Score, is_control: bool) -> QFrame:
    above, accuracy = score.beats_chance, score.balanced_accuracy
    standing = "Too few to judge against" if score.too_few else "Above" if above else "Not clearly above"
    verdict = f"{standing} chance ({score.chance_text})."
    low, high = score_percent(accuracy.low), score_percent(accuracy.high)
    detail = f"{verdict} 95% interval {low} to {high}, over {score.n} predictions."
    if is_control and above:
        return figure(name, score_percent(accuracy.value), f"{detail} {LINGERING}", "warning")
    return figure(name, score_percent(accuracy.value), detail, "muted" if above or is_control else "warning")


def _figures(setup: SessionConfig, result: Finished) -> list[QFrame]:
    total, lost, dropped = result.kept + result.rejected, result.lost_samples, result.dropped_frames
    figures = [figure("EEG recorded", duration(result.seconds), f"With {result.n_markers:,} markers.")]
    detail = f"{result.rejected} rejected." if total else "No marker named a class."
    tone = "warning" if result.rejected > MANY_REJECTED * total or not total else "muted"
    figures.append(figure("Trials kept", f"{result.kept} of {total}", detail, tone))
    for phase, score in result.scores.items():
        name = f"Live balanced accuracy, {phase}" if len(result.scores) > 1 else "Live balanced accuracy"
        figures.append(_score_figure(name, score, phase == BEFORE_IMAGERY))
    if setup.decoding.mode != "off" and not result.scores:
        figures.append(figure("Live balanced accuracy", "–", "Too few trials were predicted for a score."))
    if (spelling := result.spelling) and spelling.n_cued:
        figures.append(
            figure("Cued symbols right", f"{spelling.n_right} of {spelling.n_cued}", "None was learned beforehand.")
        )
    gaps = ("The gaps are marked in the file.", "warning") if lost else ("Every sample arrived.", "muted")
    figures.append(figure("Samples lost", f"{lost:,}", *gaps))
    if setup.presenter:
        flagged = "Their trials are flagged in events.tsv." if dropped else ""
        figures.append(figure("Frames dropped", f"{dropped:,}", flagged, "warning"))
    if result.hit_rate is not None:
        figures.append(figure("Hit rate", score_percent(result.hit_rate), "Of the participant's key presses."))
    return figures


def _spelled(spelling: Spelling | None) -> list[QFrame]:
    if not (spelling and spelling.text):
        return []
    return [card("Spelled" + (", with a character model" if spelling.has_prior else ""), paragraph(spelling.text))]


class Summary(QWidget):
    """Shown when a run that recorded something is over."""

    record_again = Signal()
    open_study = Signal(object)

    def __init__(self, setup: SessionConfig, result: Finished, good_electrodes: Sequence[str]) -> None:
        super().__init__()
        assert result.file is not None
        self._setup, self._run = setup, Run(result.study, result.file)
        n_trials = result.kept + result.rejected
        self._small = n_trials * len(setup.decoding.electrodes or good_electrodes) <= _MAX_TRIAL_ELECTRODES
        self._shown_warnings = result.warnings
        self.report: Path | None = None
        self.bar, problem = JobBar(), Banner()
        self.open_report = button("Open the report", self._open_report, "In your browser", "primary")
        self.bar.job.running_changed.connect(self._show_writing)

        title = "The recording ended early, and is saved" if result.error else "The recording is saved"
        who = OneLine(f"Participant {self._run.subject}, {self._run.task}, run {self._run.number}", "muted")
        sign = Pictogram(*(("alert-circle", 44, "warning") if result.error else ("check-circle", 44, "good")))
        head = row(sign, (column(theme.label(title, "title"), who, gap=0), 1), gap=14)
        if result.kind != "real":
            head.addLayout(column(None, theme.label(result.kind.upper(), "badge"), None))
        saved = {"EEG": result.file, "Predictions": result.predictions, "Model": result.model}
        files = [(name, OneLine(path.relative_to(result.study).as_posix())) for name, path in saved.items() if path]
        folder = button("Show the folder", partial(reveal, result.study), str(result.study))
        about = paragraph("Data quality, ERPs, scores and a methods paragraph, in one HTML file.")
        why = [paragraph(WHY_REPORTS_DIFFER)] if result.scores else []
        report = card("Report", row((about, 1), self.open_report), *why, self.bar)
        onward = row(
            folder,
            None,
            button("Open the study", partial(self.open_study.emit, result.study), "All its participants and runs"),
            button("Record another", self.record_again.emit, "With the same set-up (Ctrl+N)"),
        )
        figures = column(grid(*_figures(setup, result)), *_spelled(result.spelling), gap=12)
        page = holder(column(head, problem, figures, report, card("", form(*files)), onward, None, gap=12))
        self.setLayout(column(scrolling(holder(centred(page, 940), 16))))
        problem.say([result.error or "", *result.warnings], "problem" if result.error else "notice")
        if n_trials:
            self._write()
        else:
            about.setText("There is no report, because the run holds no trial.")
            self.open_report.hide()

    def _write(self) -> None:
        self.bar.job.start(
            "Writing the report", partial(_write_report, self._setup, self._run, self._small), self._written
        )

    def _show_writing(self, running: bool) -> None:
        self.open_report.setEnabled(not running)
        self.open_report.setText("Open the report" if running else "Write the report")

    def _written(self, written: "WrittenReport") -> None:
        self.report = written.path
        self.open_report.setText("Open the report")
        self.bar.banner.say(text for text in written.warnings if text not in self._shown_warnings)

    def _open_report(self) -> None:
        if self.report:
            reveal(self.report)
        else:
            self._write()
