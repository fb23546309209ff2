"""The P300 speller on real EEG: dynamic stopping against fixed lengths, with `auto` and with shrinkage LDA."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from common.real_cases import data_parser, print_table
from common.reference_pipelines import REFERENCES
from threadpoolctl import threadpool_limits

from erpstudio.analysis.cross_validation.selections import CuedSelection, score_spelling
from erpstudio.analysis.dataset.dataset import Request, load_dataset
from erpstudio.analysis.dataset.epochs import erp_epochs
from erpstudio.analysis.training import train_model
from erpstudio.decoding.selection.typist import Typist, flashes_by_selection
from erpstudio.processing.labels import Labeller
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.speller import NONTARGET, TARGET
from erpstudio.storage.readers.registry import read_file

PROTOCOL = load_preset("p300-speller")
KEYBOARD = PROTOCOL.keyboard
_SHUFFLES = 10
"""Of each selection, for looking away."""


def _selections(person: str, test: Trials, probabilities: Array, priors: Array) -> list[CuedSelection]:
    gathered = flashes_by_selection(test, (NONTARGET, TARGET), probabilities, priors.tolist())
    return [CuedSelection(person, test.files[0], *one) for one in gathered.items()]


def _zero_phase(half: Path) -> Trials:
    """Cut epochs in the band and the window that the reference pipelines get in the other suites."""
    settings = PROTOCOL.processing.changed(l_freq=1.0, h_freq=24.0).with_epochs(tmin=0.0, baseline=False)
    (file,) = half.glob("*.fif")
    return erp_epochs(read_file(file), settings, Labeller.of(PROTOCOL)).trials["stimulus"]


def classify(folder: Path) -> Iterator[tuple[str, list[CuedSelection]]]:
    """Yield each pipeline's evidence for a person's later word, after it has learned the earlier one."""
    earlier, later = (load_dataset(Request([folder / half], PROTOCOL)) for half in ("train", "test"))
    fitted, test = train_model(earlier).phases["stimulus"], later.trials["stimulus"]
    yield "`auto`", _selections(folder.name, test, fitted.classify(test).probabilities, fitted.decoder.priors)
    train, test = _zero_phase(folder / "train"), _zero_phase(folder / "test")
    lda = next(one for one in REFERENCES if one.name == "shrinkage LDA").build().fit(1e6 * train.data, train.labels)
    yield "shrinkage LDA", _selections(folder.name, test, lda.predict_proba(1e6 * test.data), lda[-1].priors_)


def strays(tested: list[CuedSelection]) -> float:
    """Return the share of selections that type something when each repetition's markers are shuffled."""
    rng, typed = np.random.default_rng(0), []
    for one in tested * _SHUFFLES:
        order = rng.permuted(np.reshape([flash.marker for flash in one.flashes], (-1, len(KEYBOARD.groups))), axis=1)
        flashes = [replace(flash, marker=marker) for flash, marker in zip(one.flashes, order.flat, strict=True)]
        typed.append(Typist(KEYBOARD).select(one.selection, flashes).symbol is not None)
    return float(np.mean(typed))


def speller_table(data: Path) -> list[dict[str, object]]:
    """Return the rows of the comparison. The best fixed length is chosen on the test letters, which flatters it."""
    by_pipeline: dict[str, list[list[CuedSelection]]] = {}
    for folder in sorted((data / "cases" / "speller").iterdir()):
        for name, tested in classify(folder):
            by_pipeline.setdefault(name, []).append(tested)
    rows: list[dict[str, object]] = []
    for name, people in by_pipeline.items():
        *fixed, dynamic = zip(*(score_spelling(KEYBOARD, tested) for tested in people), strict=True)
        best = max(fixed, key=lambda scores: sum(one.bits_per_minute for one in scores))
        for stopping, scores in {"dynamic": dynamic, "best fixed": best, "fixed": fixed[7], "all": fixed[-1]}.items():
            right, blank = sum(round(one.accuracy.value * one.n) for one in scores), sum(one.n_blank for one in scores)
            rows.append(
                {
                    "pipeline": name,
                    "stopping": stopping,
                    "repetitions": float(np.mean([one.repetitions for one in scores])),
                    "right": right,
                    "wrong": sum(one.n for one in scores) - right - blank,
                    "nothing typed": blank,
                    "bits a minute": float(np.mean([one.bits_per_minute for one in scores])),
                }
            )
            if scores is dynamic:
                rows[-1]["typed when shuffled"] = strays([one for tested in people for one in tested])
    return rows


def main() -> None:
    """Run the comparison alone."""
    options = data_parser(__doc__).parse_args()
    threadpool_limits(1)
    rows = speller_table(options.data)
    if options.json:
        print(json.dumps(rows, indent=1))
    else:
        print_table("speller", rows)


if __name__ == "__main__":
    main()
