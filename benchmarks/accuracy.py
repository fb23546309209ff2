"""`auto`, the reference pipelines and the published methods side by side, on real EEG that none was fitted to."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from common.paired import TrialKey, mean_difference, shared_rows, trial_key
from common.real_cases import SUITES, Case, cases_of, data_parser, print_table
from common.reference_pipelines import REFERENCES
from scipy.stats import rankdata
from speller import speller_table
from threadpoolctl import threadpool_limits

from erpstudio.analysis.training import train_model
from erpstudio.decoding.model import FittedDecoder
from erpstudio.decoding.registry import methods_for
from erpstudio.errors import UserError
from erpstudio.metrics.scores import calibration_error
from erpstudio.paradigms import PARADIGMS
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials

ALONE = "`auto`, each ERP alone"
OURS = ("`auto`", ALONE)
"""Each of these is compared with every pipeline that is not `auto`."""


@dataclass(frozen=True)
class Answers:
    """One pipeline's answers for one case's test half."""

    classes: Array
    truth: Array
    probabilities: Array
    predicted: Array
    keys: list[TrialKey]

    @classmethod
    def of(cls, fitted: FittedDecoder, trials: Trials) -> "Answers":
        """Classify trials."""
        posteriors = fitted.classify(trials)
        keys = list(map(trial_key, trials.files, trials.onsets, trials.labels))
        return cls(np.array(posteriors.classes), trials.labels, posteriors.probabilities, posteriors.predicted, keys)

    def score(self, rows: Array | slice = slice(None)) -> float:
        """Return the AUC of some rows for an oddball, and otherwise their accuracy."""
        if "target" not in self.classes:
            return float(np.mean(self.predicted[rows] == self.truth[rows]))
        targets = self.truth[rows] == "target"
        ranks = rankdata(self.probabilities[rows, list(self.classes).index("target")])
        return float((ranks[targets].mean() - (targets.sum() + 1) / 2) / (~targets).sum())

    def scores(self) -> dict[str, float]:
        """Return the main score by its name, and any others."""
        if "target" in self.classes:
            return {"AUC": self.score()}
        scores = {"accuracy": self.score()}
        if "rest" in self.classes:
            best = self.classes[np.where(self.classes == "rest", -1, self.probabilities).argmax(axis=1)]
            scores["flicker only"] = np.mean((best == self.truth)[self.truth != "rest"])
        return scores


def answer(case: Case) -> Iterator[tuple[str, Answers]]:
    """Yield every pipeline's answers."""
    for method in methods_for(PARADIGMS[case.paradigm]):
        if method.unit == "average" and not case.train[0].name.endswith("_ave.fif"):
            continue  # it would not answer for single trials
        try:
            dataset, test = case.load(method.name)
            fitted = train_model(dataset).phases["stimulus"]
        except UserError as error:
            if method.name == "auto":
                raise
            print(f"`{method.name}` is left out of this suite, since it refused {case.name}: {error}", file=sys.stderr)
            continue
        yield f"`{method.name}`", Answers.of(fitted, test)
        if method.name != "auto":
            continue
        if test.averaged:
            yield ALONE, Answers.of(fitted, replace(test, subjects=np.arange(len(test)).astype(str)))
        if case.paradigm == "ssvep" and method.calibration_free:
            blank = method.build(fitted.decoder.task).fit(test.data[:0], test.labels[:0])
            yield "`auto`, no calibration", Answers.of(replace(fitted, decoder=blank), test)
        for reference in REFERENCES:
            if reference.paradigm == case.paradigm:
                classes, truth, probabilities, keys = reference.run(case)
                yield (
                    reference.name,
                    Answers(classes, truth, probabilities, classes[probabilities.argmax(axis=1)], keys),
                )


def difference(ours: dict[str, Answers], theirs: dict[str, Answers]) -> dict[str, object]:
    """Return our mean score less theirs on the trials that both answered, with its 95% interval."""
    cases, n_trials = [], 0
    for name, one in ours.items():
        other = theirs[name]
        rows, other_rows = shared_rows(one.keys, other.keys)
        cases.append((partial(_lead, one, other, rows, other_rows), [one.keys[row] for row in rows]))
        n_trials += len(rows)
    value, low, high = mean_difference(cases)
    return {"paired trials": n_trials, "difference": value, "low": low, "high": high}


def _lead(one: Answers, other: Answers, rows: Array, other_rows: Array, drawn: Array) -> float:
    return one.score(rows[drawn]) - other.score(other_rows[drawn])


def summarise(name: str, by_case: dict[str, Answers]) -> dict[str, object]:
    """Return the mean scores over cases, the calibration error over all their trials, and each case's main score."""
    scores = {case: answers.scores() for case, answers in by_case.items()}
    keys = list(next(iter(scores.values())))
    row: dict[str, object] = {"pipeline": name} | {key: np.mean([one[key] for one in scores.values()]) for key in keys}
    width = max(len(answers.classes) for answers in by_case.values())
    padded = [np.pad(one.probabilities, ((0, 0), (0, width - len(one.classes)))) for one in by_case.values()]
    row["calibration error"] = calibration_error(
        np.concatenate(padded),
        np.concatenate([np.searchsorted(answers.classes, answers.truth) for answers in by_case.values()]),
    )
    return row | ({case: one[keys[0]] for case, one in scores.items()} if len(scores) > 1 else {})


def mean_score(by_case: dict[str, Answers]) -> float:
    """Return the main score's mean over cases."""
    return float(np.mean([answers.score() for answers in by_case.values()]))


def against_best(answers: dict[str, dict[str, Answers]]) -> dict[str, object]:
    """Set `auto` beside whichever other pipeline scored best on these cases."""
    ours = answers["`auto`"]
    best = max((name for name in answers if not name.startswith("`auto`")), key=lambda name: mean_score(answers[name]))
    scores = {"`auto`": mean_score(ours), "best other": best, "its score": mean_score(answers[best])}
    return scores | difference(ours, answers[best])


def compare(suite: str, cases: list[Case]) -> tuple[dict[str, list[dict[str, object]]], dict[str, object]]:
    """Return a suite's tables by title, and its row of the summary."""
    answers: dict[str, dict[str, Answers]] = defaultdict(dict)
    for case in cases:
        for name, one in answer(case):
            answers[name][case.name] = one
    answers = {name: by_case for name, by_case in answers.items() if len(by_case) == len(cases)}
    tables = {suite: [summarise(name, by_case) for name, by_case in answers.items()]}
    tables[f"{suite}, paired"] = [
        {"pipeline": ours, "minus": name} | difference(answers[ours], theirs)
        for ours in OURS
        for name, theirs in answers.items()
        if ours in answers and not name.startswith("`auto`")
    ]
    if len(cases) > 1:
        tables[f"{suite}, paired in each case"] = [
            {"case": case.name} | against_best({name: {case.name: each[case.name]} for name, each in answers.items()})
            for case in cases
        ]
    return tables, {"suite": suite, "cases": len(cases)} | against_best(answers)


def main() -> None:
    """Run the suites."""
    parser = data_parser(__doc__)
    parser.add_argument("--suite", choices=[*SUITES, "speller"], action="append", help="default: all")
    options = parser.parse_args()
    threadpool_limits(1)
    tables, summary = {}, []
    for suite in options.suite or [*SUITES, "speller"]:
        if suite == "speller":  # it scores letters, and so has no row in the summary
            own = {suite: speller_table(options.data)}
        else:
            own, row = compare(suite, cases_of(suite, options.data))
            summary.append(row)
        tables |= own
        if not options.json:
            for title, rows in own.items():
                print_table(title, rows)
    if options.json:
        print(json.dumps(tables | {"summary": summary}, indent=1))
    elif summary:
        print_table("summary; low and high bound each difference's 95% interval", summary)


if __name__ == "__main__":
    main()
