"""Tables and results worded for people, in the terminal and in the report alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from erpstudio.analysis.channel_selection.results import Cap, ChannelSelection
from erpstudio.analysis.cross_validation.results import Result
from erpstudio.errors import counted
from erpstudio.protocol.preprocessing import LINGERING
from erpstudio.storage.result_tables import Table

SIMULATED = "SIMULATED data: it shows that the software works, and nothing about brains."
_PERCENT = {"chance", "accuracy", "precision", "recall", "specificity", "f1", "error", "calibration_error", "spread"}
_PERCENT |= {"balanced_accuracy", "instance_balanced_accuracy", "optimistic", "randomised_labels"}
_HEADINGS = {
    "auc": "AUC",
    "before_frame": "Before the frame",
    "f1": "F1",
    "n": "n",
    "p_value": "p",
    "instance_balanced_accuracy": "Instance level",
    "n_blank": "Nothing typed",
    "n_classes": "Classes",
    "n_electrodes": "Electrodes",
    "seconds": "Window (s)",
    "missing": "Not recorded",
    "spread": "Spread (SD)",
    "sfreq": "Rate (Hz)",
    "lost_seconds": "Lost (s)",
    "rms_uv": "RMS (µV)",
    "n_trials": "Trials",
    "mean_uv": "Mean (µV)",
    "sme_uv": "SME (µV)",
    "peak_uv": "Peak (µV)",
    "peak_latency_ms": "Peak (ms)",
    "area_latency_ms": "50% area (ms)",
    "n_judged": "Trials",
    "correct_percent": "Correct (%)",
    "n_timed": "Timed",
    "mean_rt_ms": "Mean RT (ms)",
    "median_rt_ms": "Median RT (ms)",
}
_WITH_INTERVAL = ("balanced_accuracy", "auc", "before_frame", "symbols_right")
MEASURE_COLUMNS = (
    *("participant", "class", "channels", "n_trials"),
    *("mean_uv", "sme_uv", "peak_uv", "peak_latency_ms", "area_latency_ms"),
)
KEPT_COLUMNS = ("participant", "class", "kept", "rejected", "reasons", "flag")
BEHAVIOUR_COLUMNS = ("participant", "class", "n_judged", "correct_percent", "n_timed", "mean_rt_ms", "median_rt_ms")
_COLUMNS = {
    "summary": (
        *("method", "phase", "rows", "n", "balanced_accuracy", "before_frame", "chance", "auc"),
        *("instance_balanced_accuracy", "calibration_error", "p_value"),
    ),
    "nodes": ("decides", "n", "balanced_accuracy", "chance", "auc", "precision", "recall", "specificity", "f1"),
    "levels": (
        *("level", "n_classes", "balanced_accuracy", "chance", "auc"),
        *("accuracy", "precision", "specificity", "f1"),
    ),
    "classes": ("class", "n", "precision", "recall", "specificity", "f1"),
    "left_out": ("left_out", "n", "balanced_accuracy", "chance", "auc", "f1"),
    "window_lengths": ("method", "seconds", "balanced_accuracy", "spread", "chance", "bits_per_minute"),
    "spelling": (
        *("method", "stopping", "repetitions", "n", "symbols_right", "chance", "n_blank"),
        *("seconds_per_selection", "bits_per_minute"),
    ),
    "published_split": ("node", "figure", "optimistic", "randomised_labels"),
    "top_electrodes": ("decides", "first", "second", "third"),
    "reduction_curve": ("n_electrodes", "balanced_accuracy", "error", "f1", "auc"),
    "headsets": ("headset", "n_electrodes", "balanced_accuracy", "error", "auc", "missing"),
    "measures": MEASURE_COLUMNS,
    "kept": KEPT_COLUMNS,
    "behaviour": BEHAVIOUR_COLUMNS,
}
"""What people are shown of each table. One that is not listed is shown whole."""


@dataclass(frozen=True)
class FormattedTable:
    """A table as text."""

    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]


def show(records: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> FormattedTable:
    """Word some columns of some rows. Columns with nothing in them are left out, and so is an only phase."""
    kept = [column for column in columns if any(record.get(column) not in (None, "") for record in records)]
    kept = [column for column in kept if column != "phase" or len({record["phase"] for record in records}) > 1]
    return FormattedTable(
        headings=[_HEADINGS.get(column, column.replace("_", " ").capitalize()) for column in kept],
        numeric=[not any(isinstance(record.get(column), str) for record in records) for column in kept],
        rows=[[_cell(record, column) for column in kept] for record in records],
    )


def show_table(tables: Mapping[str, Table], name: str, **where: Any) -> FormattedTable:
    """Word those rows of a named table that have the values in `where`."""
    return show(tables[name].records(**where), _COLUMNS.get(name, tables[name].columns))


def _cell(record: Mapping[str, Any], column: str) -> str:
    value = record.get(column)
    if value is None:
        return "–"
    if not isinstance(value, float):
        return f"{value} ({place})" if (place := record.get(f"{column}_region")) else str(value)
    if column in MEASURE_COLUMNS:
        return f"{value:.2f}" if column.endswith("_uv") else f"{value:.1f}"
    if column in _WITH_INTERVAL:
        low, high = record[f"{column}_low"], record[f"{column}_high"]
        if column == "auc":
            return f"{value:.3f} ({low:.2f}–{high:.2f})"
        return f"{value:.1%} ({100 * low:.0f}–{100 * high:.0f})"
    return f"{value:.1%}" if column in _PERCENT else f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def along(measure: str, axis: str) -> str:
    """Return one half of a name such as "splits (over electrodes); evidence (over time)"."""
    suffix = f" (over {axis})"
    return next((part.removesuffix(suffix) for part in measure.split("; ") if part.endswith(suffix)), measure)


def verdict(result: Result) -> str:
    """Say in a sentence what a result shows."""
    score = result.overall
    standing = "above" if score.beats_chance else "not clearly above"
    rejected = f", {result.n_rejected} rejected ones among them" if result.n_rejected else ""
    centred = f", {result.n_centred} centred by participant" if result.n_centred else ""
    control = ""
    if before := result.before_frame:
        control = f" Just before the frame it is {before.balanced_accuracy}"
        control += f". {LINGERING}" if before.beats_chance else ", not clearly above chance."
    return (
        f"Balanced accuracy is {score.balanced_accuracy}, {standing} chance ({score.chance:.1%}), "
        f"on {score.n} {result.rows}{rejected}{centred}.{control}"
    )


def cap_sentence(selection: ChannelSelection, cap: Cap | None, target: float | None = None) -> str:
    """Say what the smallest cap is and how far to trust it, or why there is none."""
    if cap is None and target is None:
        return "No cap is recommended: even with every electrode the score is not clearly above chance."
    if cap is None:
        return f"No cap reaches {target:.1%}: even all {len(selection.ch_names)} electrodes fall short."
    where = "through the whole tree" if cap.level == selection.tree.n_levels else f"at level {cap.level}"
    sure = "With this much data, no count has its whole interval above the target."
    if cap.sure_count:
        sure = f"From a count of {cap.sure_count} on, the whole interval is above the target."
    count = counted(len(cap.electrodes), "electrode")
    return (
        f"The smallest cap that reaches {cap.target:.1%} {where} has {count}: {', '.join(cap.electrodes)}. "
        f"Expect {cap.expected} from a cap chosen this way. {sure}"
    )
