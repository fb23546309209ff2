"""`auto`'s learning curves on real EEG, from nothing and from the other participants who wore the same cap."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from accuracy import Answers
from common.real_cases import cases_of, data_parser, print_table
from threadpoolctl import threadpool_limits

from erpstudio.decoding.config import DecoderConfig
from erpstudio.decoding.model import FittedDecoder
from erpstudio.processing.trials import Trials

GROUPS = (
    ("oddball", "gtec", (0, 30, 60, 120, 240, 480)),
    ("oddball", "muse-visual", (0, 30, 60, 120, 240, 480)),
    ("ssvep", "led", (0, 4, 8, 16, 32)),
)


def first_trials(trials: Trials, n_trials: int) -> Trials:
    """Return the earliest trials of each class, in the classes' proportions."""
    places = np.zeros(len(trials))
    for label in set(trials.labels):
        own = trials.labels == label
        places[own] = (np.arange(own.sum()) + 0.5) / own.sum()
    return trials.take(places < n_trials / len(trials))


def score(config: DecoderConfig, train: Trials, test: Trials, focus: str) -> float:
    """Return the AUC or accuracy of a model fitted as the live trainer fits it."""
    config = replace(config, always=tuple(set(test.labels)))
    fitted = FittedDecoder(config.fit(train, "stimulus", focus=focus), train.data.shape[2], len(train))
    return next(iter(Answers.of(fitted, test).scores().values()))


def curves(data: Path, suite: str, prefix: str, sizes: tuple[int, ...]) -> list[dict[str, object]]:
    """Return the mean score on the test halves against the number of own training trials."""
    loaded = {case.name: case.load() for case in cases_of(suite, data) if case.name.startswith(prefix)}
    trains = {
        name: replace(trials := dataset.trials["stimulus"], subjects=np.full(len(trials), name))
        for name, (dataset, _) in loaded.items()
    }
    alone: dict[str, object] = {"start": "from nothing"}
    helped: dict[str, object] = {"start": f"from {len(trains) - 1} earlier"}
    for size in sizes:
        without, borrowed = [], []
        for name, (dataset, test) in loaded.items():
            own, others = first_trials(trains[name], size), [one for key, one in trains.items() if key != name]
            borrowed.append(score(dataset.config, Trials.join([*others, own]), test, name))
            if size or suite == "ssvep":
                without.append(score(dataset.config, own, test, name))
        alone[str(size)], helped[str(size)] = np.mean(without) if without else "", np.mean(borrowed)
    return [alone, helped]


def main() -> None:
    """Print a pair of curves for each cap."""
    options = data_parser(__doc__).parse_args()
    threadpool_limits(1)
    tables = {group[1]: curves(options.data, *group) for group in GROUPS}
    if options.json:
        print(json.dumps(tables, indent=1))
        return
    for suite, prefix, _ in GROUPS:
        print_table(f"{prefix}: {'AUC' if suite == 'oddball' else 'accuracy'} by own training trials", tables[prefix])


if __name__ == "__main__":
    main()
