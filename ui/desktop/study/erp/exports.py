"""The Export menu of the Averages tab."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from erpstudio.progress import Progress
from erpstudio.storage.result_tables import Table, write_table
from ui.desktop.study.erp.dialogs import FigureDialog
from ui.desktop.widgets.choosing import choose

if TYPE_CHECKING:
    from ui.desktop.study.averages_tab import AveragesTab


def add_exports(tab: "AveragesTab") -> None:
    """Fill the menu with what can be saved now."""
    tab.exports.clear()
    if not (erps := tab.result):
        tab.exports.addAction("Press Average first").setEnabled(False)
        return
    from erpstudio.analysis.erp.measuring.behaviour import behaviour_records
    from erpstudio.analysis.erp.measuring.measures import measure_erps, wide_table
    from erpstudio.analysis.erp.output.averages import leftover_warnings, save_averages
    from erpstudio.analysis.erp.output.script import save_script
    from erpstudio.analysis.report.erp_figure import FigureOptions

    measurement, results, folder = tab.measuring.measurement, tab.results, tab.selection.study.root

    def offer(text: str, name: str, save: Callable[[Path, Progress], object], enabled: bool = True) -> None:
        def start(path: Path) -> None:
            tab.bar.job.start("Saving", partial(save, path), lambda _: tab.bar.banner.say(f"Saved {path}.", "info"))

        tab.exports.addAction(f"{text}…", partial(choose, tab, text, "save", start, folder / name)).setEnabled(enabled)

    def save_measures(layout: Callable[[list[dict[str, Any]]], Table], path: Path, progress: Progress) -> None:
        """Measure again, for the bootstrapped errors that the page leaves out."""
        records = measure_erps(erps, measurement, progress=progress) if measurement else []
        write_table(path, layout(records), erps.simulated)

    def save_behaviour(path: Path, _: Progress) -> None:
        write_table(path, Table.of(behaviour_records(erps)), erps.simulated)

    def save_mne_script(path: Path, _: Progress) -> None:
        save_script(path, erps, [measurement] if measurement else [])

    def save_each(place: Path) -> None:
        def tell(written: dict[str, Path]) -> None:
            warnings = leftover_warnings(place, list(written.values()))
            tab.bar.banner.say([f"Saved the averages in {place}.", *warnings], "notice" if warnings else "info")

        tab.bar.job.start("Saving", lambda _: save_averages(erps, place), tell)

    long, wide = partial(save_measures, Table.of), partial(save_measures, wide_table)
    offer("Measures, a row for each participant and class", "measures_long.csv", long, bool(measurement))
    offer("Measures, a row for each participant", "measures_wide.csv", wide, bool(measurement))
    offer("Behaviour", "behaviour.csv", save_behaviour, bool(results.behaviour.texts))
    title = "Each participant's averages as FIF"
    tab.exports.addAction(f"{title}…", partial(choose, tab, title, "folder", save_each, folder))
    offer("An MNE script", "erps.py", save_mne_script)
    classes = () if tab.shown.value == "all" else results.classes
    window = measurement.window if measurement else None
    options = FigureOptions(
        tab.measuring.channels, classes, window, clusters=results.clusters, groups=results.tested_groups
    )
    tab.exports.addAction("A figure for print…", lambda: FigureDialog(tab, erps, options, folder))
