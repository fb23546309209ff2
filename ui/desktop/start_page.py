"""The first page: record, design an experiment, open a study, try the demo, or resume an interrupted recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QLabel, QMenu, QWidget

from erpstudio.errors import UserError, counted
from erpstudio.progress import Progress
from ui.desktop import theme
from ui.desktop.icon import icon_image
from ui.desktop.jobs import Job
from ui.desktop.widgets.buttons import Pictogram, Tile, button
from ui.desktop.widgets.frames import card, centred, clear_layout, column, holder, row, scrolling
from ui.desktop.widgets.text import Banner, OneLine, paragraph, set_tip

if TYPE_CHECKING:
    from erpstudio.storage.bids.study import Run

NOT_MEDICAL = "ERP Studio is research software, and not a medical device."


@dataclass(frozen=True)
class _RecentStudy:
    """A recent study, as the list shows it."""

    root: Path
    contents: str
    interrupted: Sequence["Run"] = ()


def _inspect_studies(roots: Sequence[Path], progress: Progress) -> list[_RecentStudy]:
    from erpstudio.storage.bids.study import Study

    found = []
    for study in map(Study, roots):
        try:
            runs = study.runs()
            contents = f"{counted(len({run.subject for run in runs}), 'participant')}, {counted(len(runs), 'run')}"
            found.append(
                _RecentStudy(study.root, contents if study.root.is_dir() else "not found", study.interrupted())
            )
        except (OSError, UserError):
            found.append(_RecentStudy(study.root, "cannot be read"))
    return found


def _tile(picture: str, title: str, text: str, keys: str, main: bool = False) -> Tile:
    top = row(Pictogram(picture, 36, "on_accent" if main else "accent"), None, theme.label(keys, "muted"))
    content = column(top, theme.label(title, "heading"), paragraph(text), None, gap=6)
    return Tile(title, content, "main tile" if main else "tile", (18, 16))


class StartPage(QWidget):
    """It only asks; the window does the work."""

    record = Signal()
    design = Signal()
    browse = Signal()
    open_study = Signal(object)
    recover = Signal(object, bool)
    """An interrupted run, and whether to go on with it."""

    def __init__(self, demos: QMenu) -> None:
        super().__init__()
        self.job = Job(self)
        self.new = _tile("record-circle-outline", "New recording", "Six steps from cap to first trial.", "Ctrl+N", True)
        designer = _tile("pencil-ruler", "Design an experiment", "From folders of pictures or sounds.", "Ctrl+E")
        designer.clicked.connect(self.design)
        self.open = _tile("folder-open-outline", "Open a study", "Import, average, train and compare.", "Ctrl+O")
        self.try_demo = _tile("play-circle-outline", "Try the demo", "A simulated participant. No hardware.", "")
        self.new.clicked.connect(self.record)
        self.open.clicked.connect(self.browse)
        self.try_demo.setMenu(demos)

        logo = QLabel(scaledContents=True)
        logo.setPixmap(QPixmap.fromImage(icon_image(round(60 * self.devicePixelRatioF()))))
        logo.setFixedSize(60, 60)
        purpose = paragraph("Present stimuli, record EEG, average and decode it, all live.")
        self._interrupted, self._recent = column(gap=6), column(gap=0)
        page = holder(
            column(
                row(logo, (column(None, theme.label("ERP Studio", "title"), purpose, None, gap=0), 1), gap=16),
                self._interrupted,
                row((self.new, 1), (designer, 1), (self.open, 1), (self.try_demo, 1), gap=14),
                card("Recent studies", self._recent),
                paragraph(NOT_MEDICAL),
                gap=18,
            )
        )
        middle = column(None, centred(page, 1080), None, None)
        self.setLayout(column(scrolling(holder(middle, 20))))

    def show_studies(self, roots: Sequence[Path]) -> None:
        """List studies at once, and what they hold when that is known: a network disk may be slow to answer."""
        self._show([_RecentStudy(root, "") for root in roots])
        if roots:
            self.job.start("Looking at recent studies", partial(_inspect_studies, tuple(roots)), self._show)

    def _show(self, studies: Sequence[_RecentStudy]) -> None:
        clear_layout(self._recent)
        clear_layout(self._interrupted)
        if not studies:
            self._recent.addWidget(paragraph("None yet. Studies that you record or open will be listed here."))
        for study in studies:
            name, place = OneLine(study.root.name, "strong"), OneLine(str(study.root.parent), "muted")
            contents = theme.label(study.contents, "muted")
            tile = Tile(study.root.name, row((column(name, place, gap=0), 1), contents), "row")
            set_tip(tile, str(study.root))
            tile.clicked.connect(lambda _=False, root=study.root: self.open_study.emit(root))
            self._recent.addWidget(tile)
            for run in study.interrupted:
                self._offer(run)

    def _offer(self, run: "Run") -> None:
        banner = Banner(
            button("Resume", partial(self.recover.emit, run, True), "Go on at the next trial, in a new run", "primary"),
            button("Keep as it is", partial(self.recover.emit, run, False), "Finish its files, and record no more"),
        )
        self._interrupted.addWidget(banner)
        session = f"session {run.session}, " if run.session else ""
        banner.say(
            f"Run {run.number} of participant {run.subject} ({session}{run.task}, in {run.root.name}) was interrupted. "
            "What it had recorded is safe."
        )
