"""The report: one self-contained HTML file, with its tables beside it as CSV."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from erpstudio.analysis.dataset.loading import Request
from erpstudio.atomic import write_whole, writing_to
from erpstudio.progress import Progress, silent
from erpstudio.storage.result_tables import write_tables

if TYPE_CHECKING:
    from erpstudio.analysis.report.choices import ErpChoices

START = b"<!doctype html><!-- ERP Studio report -->"
"""How a report begins."""


@dataclass(frozen=True)
class WrittenReport:
    """Where a report went, and what it had to leave out."""

    path: Path
    tables: Path
    simulated: bool
    warnings: tuple[str, ...]


def write_report(
    request: Request,
    out: Path | str,
    *,
    electrodes: bool = True,
    comparison: Mapping[str, Any] | None = None,
    erps: "ErpChoices | None" = None,
    progress: Progress = silent,
    **validation: Any,
) -> WrittenReport:
    """Write `out`, and a folder of tables named after it. A part that the data is too little for says so instead.

    `validation` (split, folds, n_jobs, scheduler) and `comparison` (methods, vary ...) are as for `evaluate`.
    The electrode study, which takes longest, is of the first method.
    """
    from erpstudio.analysis.erp.output.script import save_script
    from erpstudio.analysis.report.choices import ErpChoices
    from erpstudio.analysis.report.contents import analyse
    from erpstudio.analysis.report.page import render

    out = Path(out)
    contents = analyse(request, erps or ErpChoices(), electrodes, comparison or {}, validation, progress)
    progress("Drawing the report", 0, 1)
    folder = out.with_name(f"{out.stem}_tables")
    page = render(contents, folder.name)
    with writing_to(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        write_whole(out, START.decode() + page)
    write_tables(folder, contents.tables, contents.simulated, only=True)
    if contents.choices.script and contents.averages:
        with contents.optional("script"):
            measurements = [contents.choices.measurement] if contents.choices.measurement else []
            save_script(folder / "erps.py", contents.averages.first, measurements)
    progress("Drawing the report", 1, 1)
    return WrittenReport(
        out, folder, contents.simulated, (*dict.fromkeys(contents.omitted.values()), *contents.warnings)
    )
