"""Running the analyses that a report shows, on one opening of its files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from erpstudio.analysis.channel_selection.results import ElectrodeStudy
from erpstudio.analysis.channel_selection.study import study_electrodes
from erpstudio.analysis.cross_validation.evaluation import evaluate
from erpstudio.analysis.cross_validation.results import Evaluation
from erpstudio.analysis.cross_validation.splits import short_names
from erpstudio.analysis.cross_validation.variants import list_variants
from erpstudio.analysis.dataset.epochs import EegFile
from erpstudio.analysis.dataset.loading import OpenFiles, Request, read_inputs, select_files
from erpstudio.analysis.erp.averaging.conditions import Conditions
from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.averaging.trial_table import response_markers
from erpstudio.analysis.erp.cleaning.settings import UNCORRECTED, saved_cleaning
from erpstudio.analysis.erp.grand_averages import GrandAverages, averages_of
from erpstudio.analysis.erp.measuring.behaviour import behaviour_records
from erpstudio.analysis.erp.measuring.measures import Measurement, measure_erps, wide_table
from erpstudio.analysis.erp.run_quality import RunQuality, assess_file
from erpstudio.analysis.erp.spectra import Spectra
from erpstudio.analysis.erp.statistics.analysis import Results, run_tests
from erpstudio.analysis.export.tables import electrode_tables, evaluation_tables
from erpstudio.analysis.report.choices import ErpChoices
from erpstudio.analysis.report.run_notes import run_notes
from erpstudio.errors import TooLittleData, UserError
from erpstudio.processing.channels.reference import faulty_reference_warning
from erpstudio.processing.signal import Recording
from erpstudio.progress import Progress
from erpstudio.storage.result_tables import Table


@dataclass
class ReportData:
    """A report's parts. One that is None has its reason in `omitted`, unless it was not wanted."""

    request: Request
    choices: ErpChoices
    files: OpenFiles | None = None
    qualities: list[RunQuality] = field(default_factory=list)
    averages: GrandAverages | None = None
    tests: Results | None = None
    notes: dict[str, list[str]] = field(default_factory=dict)
    """Each thing that happened, with the files that it happened in."""
    evaluation: Evaluation | None = None
    electrodes: ElectrodeStudy | None = None
    omitted: dict[str, str] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)

    @property
    def spectra(self) -> Spectra | None:
        """Of flicker, where they are shown in place of ERPs."""
        return self.averages.spectra if self.averages else None

    @property
    def simulated(self) -> bool:
        """Whether any file is simulated."""
        return any(quality.simulated for quality in self.qualities)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the parts found wrong with the files."""
        parts = [part.warnings for part in (self.averages, self.tests, self.evaluation, self.electrodes) if part]
        own = [f"{quality.path.name}: {warning}" for quality in self.qualities for warning in quality.warnings]
        reference = self.averages.study.recipe.settings.reference_electrodes if self.averages else ()
        for quality in self.qualities:
            if fault := faulty_reference_warning(reference, quality.faults):
                own.append(f"{quality.path.name}: {fault}")
        return tuple(dict.fromkeys([*own, *(warning for part in parts for warning in part)]))

    @contextmanager
    def optional(self, part: str, excused: type[UserError] = UserError) -> Iterator[None]:
        """Leave a part out, with the reason, where the data does not allow it."""
        try:
            yield
        except excused as error:
            self.omitted[part] = str(error)


def analyse(
    request: Request,
    choices: ErpChoices,
    electrodes: bool,
    comparison: Mapping[str, Any],
    validation: Mapping[str, Any],
    progress: Progress,
) -> ReportData:
    """Run every analysis. Wrong settings raise; too little data does not."""
    first, *_ = list_variants(request, comparison.get("methods", ()), comparison.get("vary") or {}).values()
    contents = ReportData(request, choices)
    opened = _open(contents, progress)
    if contents.files:
        cleaning, flickers = choices.cleaning or saved_cleaning(request.inputs), request.protocol.traits.flickers
        with contents.optional("averages", UserError if choices.conditions == Conditions() else TooLittleData):
            contents.averages = averages_of(
                contents.files, cleaning or UNCORRECTED, choices.conditions, progress, spectra=flickers
            )
        if contents.averages and choices.classes:
            asked: dict[str, Any] = {"measure": choices.measure, "groups": choices.groups, "clusters": choices.clusters}
            with contents.optional("tests", TooLittleData):
                erps = contents.averages.first
                contents.tests = run_tests(erps, choices.classes, choices.measurement, **asked, progress=progress)
        contents.files = _without_responses(contents.files, choices.conditions.responses)
        shared = {**validation, "files": contents.files, "progress": progress}
        with contents.optional("decoding", TooLittleData):
            contents.evaluation = evaluate(request, **comparison, **shared)
        if electrodes and contents.evaluation:
            with contents.optional("electrodes", TooLittleData):
                contents.electrodes = study_electrodes(first, **shared)
    else:
        contents.omitted["decoding"] = contents.omitted["averages"]
    logs = {run.file.path: run.log for run in contents.averages.study if run.log.reasons} if contents.averages else {}
    for done, file in enumerate(opened):
        progress("Checking the signal", done, len(opened))
        contents.qualities.append(assess_file(file, logs.get(file.path)))
        for note in run_notes(file):
            contents.notes.setdefault(note, []).append(file.path.name)
    contents.tables = _tables(contents)
    return contents


def _open(contents: ReportData, progress: Progress) -> list[EegFile]:
    """Set the report's files and return them. If they hold no trials, return every input, for its quality alone."""
    warnings: list[str] = []
    inputs = read_inputs(contents.request, warnings, progress)
    with contents.optional("averages"):
        contents.files = select_files(contents.request, inputs, warnings, progress)
    return list(contents.files or (file for _, file in inputs))


def _without_responses(files: OpenFiles, responses: Sequence[str]) -> OpenFiles:
    """A key press is no trial, for the decoders and for the stimuli's timing too."""

    def without(file: Recording) -> Recording:
        pressed = response_markers(file, responses)
        return replace(file, events=tuple(one for one in file.events if one.label not in pressed)) if pressed else file

    by_subject = {
        who: [without(one) if isinstance(one, Recording) else one for one in own]
        for who, own in files.by_subject.items()
    }
    return replace(files, by_subject=by_subject)


def _erp_tables(erps: Erps, measurement: Measurement | None) -> dict[str, Table]:
    tables = {"behaviour": Table.of(behaviour_records(erps))}
    if erps.counts_trials:
        tables["kept"] = Table.of(list(erps.kept_records()))
    if measurement and any(map(erps.averages, erps.classes)):
        records = measure_erps(erps, measurement)
        tables |= {"measures": Table.of(records), "measures_wide": wide_table(records)}
    return {name: table for name, table in tables.items() if table.rows}


def _tables(contents: ReportData) -> dict[str, Table]:
    names = short_names([str(quality.path) for quality in contents.qualities])
    quality = [
        {
            "file": names[str(one.path)],
            "minutes": one.seconds and one.seconds / 60,
            "sfreq": float(one.sfreq),
            "n_electrodes": one.n_channels,
            "epochs": one.n_trials,
            "rejected": one.n_rejected,
            "rejected_most_at": " ".join(one.culprits),
            "lost_seconds": one.lost_seconds,
            "rms_uv": one.rms and one.rms * 1e6,
            "faults": ", ".join(f"{name} ({state})" for name, state in one.faults.items()),
        }
        for one in contents.qualities
    ]
    tables = {"quality": Table.of(quality)}
    if averages := contents.averages:
        columns = ("phase", "class", "time", *(f"uv_{name}" for name in averages.ch_names))
        rows = [
            (phase, label, time, *values)
            for phase, by_class in averages.phases.items()
            for label, average in by_class.items()
            if average.n_kept
            for time, values in zip(average.times.tolist(), (1e6 * average.mean.T).tolist(), strict=True)
        ]
        tables["erps"] = Table(columns, rows)
        tables |= _erp_tables(averages.first, contents.choices.measurement)
    if contents.evaluation:
        tables |= evaluation_tables(contents.evaluation)
    if contents.electrodes:
        tables |= electrode_tables(contents.electrodes)
    return tables
