"""What the Review, Averages and Report tabs share. Nothing here knows Qt."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from erpstudio.errors import UserError
from erpstudio.storage.electrode_sets import resolve_electrodes
from ui.desktop.phrases import parse_markers
from ui.desktop.study.selection import DataSelection

if TYPE_CHECKING:
    from erpstudio.analysis.dataset.loading import Request
    from erpstudio.analysis.erp.averaging.conditions import Conditions
    from erpstudio.analysis.erp.cleaning.settings import Cleaning
    from erpstudio.analysis.report.choices import ErpChoices


_AVERAGES = re.compile(r"(?i)[-_]ave\.fif(\.gz)?$|\.(erp|avr)$|erp[^.]*\.(txt|[ct]sv)$")


def holds_stored_averages(folder: Path) -> bool:
    """Tell by their names whether a folder, or the folders in it, hold averages."""
    return any(_AVERAGES.search(path.name) for pattern in ("*", "*/*") for path in folder.glob(pattern))


def erp_request_of(selection: DataSelection, decoding: bool = False) -> "Request":
    """Return the selection's request, with the decoder's window only for `decoding`. No protocol need be named."""
    from erpstudio.analysis.erp.averaging.study import erp_request

    try:
        selection.experiment()
    except UserError:
        if selection.protocol:
            raise
        request = erp_request(selection.inputs(), parse_markers(selection.events))
        electrodes = resolve_electrodes(selection.electrodes) if selection.electrodes else None
        return replace(request, electrodes=electrodes, method=selection.method)
    return (selection if decoding else replace(selection, window="", options="")).request()


@dataclass
class ErpState:
    """The analysis so far."""

    conditions: "Conditions | None" = None
    unsaved: "Cleaning | None" = None
    """Settings that a read-only study could not keep."""
    stale: bool = False
    """Whether the study, a mark or a setting has changed since the averages were made."""
    measured: "tuple[str, ErpChoices] | None" = None
    """What the Averages tab measures and tests, with the description of the data that it does so on."""

    def cleaning(self, selection: DataSelection) -> "Cleaning":
        """Return the study's settings."""
        from erpstudio.analysis.erp.cleaning.settings import Cleaning, saved_cleaning

        return self.unsaved or saved_cleaning(selection.inputs()) or Cleaning()

    def keep(self, selection: DataSelection, cleaning: "Cleaning") -> str:
        """Save settings with the study. If that fails, use them for now, and return why."""
        from erpstudio.analysis.erp.cleaning.settings import save_cleaning, study_root

        self.unsaved, self.stale = None, True
        try:
            for root in {study_root(path) for path in selection.inputs()}:
                save_cleaning(root, cleaning)
        except UserError as error:
            self.unsaved = cleaning
            return f"The cleaning settings hold only until you close the study. {error}"
        return ""

    def choices(self, selection: DataSelection) -> "ErpChoices":
        """Return what a report on the selection shows."""
        from erpstudio.analysis.erp.averaging.conditions import Conditions
        from erpstudio.analysis.report.choices import ErpChoices

        choices = self.measured[1] if self.measured and self.measured[0] == selection.describe() else ErpChoices()
        return replace(choices, cleaning=self.cleaning(selection), conditions=self.conditions or Conditions())
