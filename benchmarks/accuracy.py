"""`auto`, the reference pipelines and the published methods side by side, on real EEG that none was fitted to."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from real_cases import SUITES, Case, cases_of, data_parser, print_table
from reference_pipelines import REFERENCES
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from erpstudio.analysis.training import train_model
from erpstudio.decoding.calibration import calibration_error
from erpstudio.decoding.model import Fitted
from erpstudio.decoding.registry import methods_for
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials


@dataclass(frozen=True)
class Answers:
    """One pipeline's answers for one case's test half."""

    classes: Array
    truth: Array
    probabilities: Array
    predicted: Array

    @classmethod
    def of(cls, fitted: Fitted, trials: Trials) -> "Answers":
        """Classify trials."""
        verdicts = fitted.classify(trials)
        return cls(np.array(verdicts.classes), trials.labels, verdicts.probabilities, verdicts.predicted)

    def scores(self) -> dict[str, float]:
        """Return the AUC for an oddball, and otherwise the accuracy."""
        if "target" in self.classes:
            return {"AUC": roc_auc_score(self.truth == "target", self.probabilities[:, self.classes == "target"])}
        scores = {"accuracy": np.mean(self.predicted == self.truth)}
        if "rest" in self.classes:
            best = self.classes[np.where(self.classes == "rest", -1, self.probabilities).argmax(axis=1)]
            scores["flicker only"] = np.mean((best == self.truth)[self.truth != "rest"])
        return scores


def answer(case: Case) -> Iterator[tuple[str, Answers]]:
    """Yield every pipeline's answers."""
    for method in methods_for(case.paradigm):
        dataset, test = case.load(method.name)
        fitted = train_model(dataset).phases["stimulus"]
        yield f"`{method.name}`", Answers.of(fitted, test)
        if method.name != "auto":
            continue
        if test.averaged:
            yield "`auto`, each ERP alone", Answers.of(fitted, replace(test, subjects=np.arange(len(test)).astype(str)))
        if case.paradigm in method.calibration_free:
            blank = method.build(fitted.decoder.task).fit(test.data[:0], test.labels[:0])
            yield "`auto`, no calibration", Answers.of(replace(fitted, decoder=blank), test)
        for reference in REFERENCES:
            if reference.paradigm == case.paradigm:
                classes, truth, probabilities = reference.run(case)
                yield reference.name, Answers(classes, truth, probabilities, classes[probabilities.argmax(axis=1)])


def summarise(name: str, by_case: dict[str, Answers]) -> dict[str, object]:
    """Return the mean scores over cases, the calibration error over all their trials, and each case's main score."""
    scores = {case: answers.scores() for case, answers in by_case.items()}
    keys = list(next(iter(scores.values())))
    row: dict[str, object] = {"pipeline": name} | {key: np.mean([one[key] for one in scores.values()]) for key in keys}
    row["calibration error"] = calibration_error(
        np.concatenate([answers.probabilities for answers in by_case.values()]),
        np.concatenate([np.searchsorted(answers.classes, answers.truth) for answers in by_case.values()]),
    )
    return row | ({case: one[keys[0]] for case, one in scores.items()} if len(scores) > 1 else {})


def main() -> None:
    """Run the suites."""
    parser = data_parser(__doc__)
    parser.add_argument("--suite", choices=SUITES, action="append", help="default: all")
    options = parser.parse_args()
    threadpool_limits(1)
    tables = {}
    for suite in options.suite or SUITES:
        answers: dict[str, dict[str, Answers]] = defaultdict(dict)
        for case in cases_of(suite, options.data):
            for name, one in answer(case):
                answers[name][case.name] = one
        tables[suite] = [summarise(name, by_case) for name, by_case in answers.items()]
        if not options.json:
            print_table(f"{suite}: {sum(len(one.truth) for one in answers['`auto`'].values())} tested", tables[suite])
    if options.json:
        print(json.dumps(tables, indent=1))


if __name__ == "__main__":
    main()
