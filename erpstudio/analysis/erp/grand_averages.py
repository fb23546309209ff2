"""Each class's ERP at every electrode and in every phase, over a participant's trials or over participants."""

from dataclasses import dataclass

from erpstudio.analysis.dataset.loading import OpenFiles
from erpstudio.analysis.erp.averaging.conditions import Conditions
from erpstudio.analysis.erp.averaging.erps import Erps, each_phase
from erpstudio.analysis.erp.averaging.study import CleanedStudy, clean_study
from erpstudio.analysis.erp.cleaning.settings import Cleaning
from erpstudio.analysis.erp.spectra import Spectra
from erpstudio.processing.evoked import Average, RunningAverage
from erpstudio.progress import Progress, silent


@dataclass(frozen=True)
class GrandAverages:
    """With several participants, each counts once, and `sem` and `n_kept` are over participants rather than trials."""

    study: CleanedStudy
    erps: dict[str, Erps]
    phases: dict[str, dict[str, Average]]
    n_trials: dict[str, dict[str, int]]
    """The kept trials behind each average."""
    spectra: Spectra | None = None

    @property
    def first(self) -> Erps:
        """The waves of the first phase."""
        return next(iter(self.erps.values()))

    @property
    def ch_names(self) -> tuple[str, ...]:
        """The rows of every average."""
        return self.first.ch_names

    @property
    def n_participants(self) -> int:
        """Whether or not they have a kept trial."""
        return len(self.study.runs)

    @property
    def simulated(self) -> bool:
        """Whether any file is simulated."""
        return self.first.simulated

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of all phases."""
        return tuple(dict.fromkeys(warning for one in self.erps.values() for warning in one.warnings))


def averages_of(
    files: OpenFiles,
    cleaning: Cleaning,
    conditions: Conditions | None = None,
    progress: Progress = silent,
    *,
    spectra: bool = False,
) -> GrandAverages:
    """Average files that are already open. With `spectra`, take those too from the same epochs."""
    conditions = conditions or Conditions()
    study = clean_study(files, cleaning, conditions, progress)
    each = each_phase(study, conditions, progress)
    return GrandAverages(
        study=study,
        erps={one.phase: one for one in each},
        phases={one.phase: {name: _summary(one, name) for name in sorted(one.classes)} for one in each},
        n_trials={
            one.phase: {name: sum(one.n_trials(who, name) for who in one.participants) for name in sorted(one.classes)}
            for one in each
        },
        spectra=Spectra.of(study) if spectra else None,
    )


def _summary(erps: Erps, name: str) -> Average:
    running = RunningAverage(len(erps.ch_names), erps.times)
    for data in erps.trials(erps.participants[0], name) if erps.unit == "trials" else erps.averages(name).values():
        running.add_epoch(data)
    return running.snapshot()
