"""The kinds of measure, with their titles, units and columns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MeasureKind:
    """One kind of measure."""

    title: str
    unit: str
    column: str
    sme_column: str = ""


SCORES = {
    "mean": MeasureKind("Mean amplitude", "µV", "mean_uv", "sme_uv"),
    "peak": MeasureKind("Local peak", "µV", "peak_uv", "peak_sme_uv"),
    "peak-latency": MeasureKind("Peak latency", "ms", "peak_latency_ms", "peak_latency_sme_ms"),
    "area-latency": MeasureKind("50% area latency", "ms", "area_latency_ms", "area_latency_sme_ms"),
}
BEHAVIOUR = {
    "accuracy": MeasureKind("Accuracy", "%", "correct_percent"),
    "reaction-time": MeasureKind("Reaction time", "ms", "mean_rt_ms"),
}
MEASURES = SCORES | BEHAVIOUR
