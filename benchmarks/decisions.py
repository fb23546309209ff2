"""Deciding as soon as `auto` is sure, against a fixed length, on real EEG that it was not fitted to."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from common.real_cases import Case, cases_of, data_parser, print_table
from threadpoolctl import threadpool_limits

from erpstudio.analysis.training import train_model
from erpstudio.decoding.auto import auto_decoder
from erpstudio.decoding.dynamic_stopping import Decider
from erpstudio.decoding.model import FittedDecoder
from erpstudio.metrics.scores import bits_per_minute
from erpstudio.processing.trials import Trials
from erpstudio.protocol.tree import ClassTree

CONFIDENCES = (0.9, 0.95, 0.99)
LOOKS = np.arange(0.75, 3.01, 0.25)
"""Seconds at which the live loop weighs a growing window. The flicker in these recordings lasts no longer."""
GRID_SECONDS = {"web12": 2.0}
SHORT_FLICKER = 1.1
"""The longest window of each phase-locked case; those not named flicker for only 1.2 s."""
MAX_REPEATS = 10
PAUSE = 1.0
"""Seconds added to each decision in the bit rate, to move the eyes or the attention."""
IDLE = ("rest", "nontarget")


@dataclass(frozen=True)
class Attempt:
    """One choice that a participant tried to make: each class's probability at each look."""

    truth: str
    tree: ClassTree
    priors: dict[str, float]
    seconds: Sequence[float]
    looks: list[dict[str, float]]
    repeated: bool

    def outcome(self, confidence: float, most_seconds: float) -> tuple[str, float, bool]:
        """Return the answer, when it came, and whether it was sure; if time runs out, the best guess."""
        decider, taken = Decider(self.tree, confidence, self.priors), 0.0
        for seconds, look in zip(self.seconds, self.looks, strict=True):
            if seconds <= most_seconds * 1.01:
                taken = seconds
                if decision := (decider.add if self.repeated else decider.replace)(look):
                    return decision.name, taken, True
        final = decider.probabilities
        return max(final, key=lambda name: final[name] / self.priors[name]), taken, False


def _looks(fitted: FittedDecoder, trials: Trials) -> list[dict[str, float]]:
    posteriors = fitted.classify(trials, partial=True)
    return [dict(zip(posteriors.classes, row, strict=True)) for row in posteriors.probabilities.tolist()]


def _attempt(fitted: FittedDecoder, truth: str, seconds: Sequence[float], looks: list, repeated: bool) -> Attempt:
    decoder = fitted.decoder
    priors = dict(zip(decoder.classes_.tolist(), decoder.priors.tolist(), strict=True))
    return Attempt(str(truth), decoder.task.tree, priors, seconds, looks, repeated)


def growing(fitted: FittedDecoder, test: Trials) -> Iterator[Attempt]:
    """Yield each flicker trial as a growing window."""
    last = fitted.decoder.task.window[1]
    ends = [*LOOKS[last > LOOKS], last]
    looks = [_looks(fitted, replace(test, data=test.data[..., test.times <= end + 1e-6])) for end in ends]
    for row, truth in enumerate(test.labels):
        yield _attempt(fitted, truth, ends, [look[row] for look in looks], repeated=False)


def repeating(fitted: FittedDecoder, test: Trials) -> Iterator[Attempt]:
    """Yield disjoint series of one class's trials, spaced apart in time as one stimulus's repeats would be."""
    looks, seconds = _looks(fitted, test), np.arange(1, MAX_REPEATS + 1) * test.times[-1]
    for truth in sorted(set(test.labels)):
        rows = np.flatnonzero(test.labels == truth)
        for series in rows[: len(rows) // MAX_REPEATS * MAX_REPEATS].reshape(MAX_REPEATS, -1).T:
            yield _attempt(fitted, truth, seconds, [looks[row] for row in series], repeated=True)


def measure(attempts: list[Attempt], confidence: float, most_seconds: float) -> dict[str, object]:
    """Score one rule. A confidence above 1 is never reached, which gives a fixed length."""
    answers, seconds, sure = map(
        np.array, zip(*(one.outcome(confidence, most_seconds) for one in attempts), strict=True)
    )
    truth, fixed = np.array([one.truth for one in attempts]), confidence > 1
    rule = f"fixed, {most_seconds:.3g} s" if fixed else f"at {confidence:.0%}"
    row: dict[str, object] = {"rule": rule}
    if len(set(truth)) > 1:
        accuracy = np.mean([np.mean(answers[truth == name] == name) for name in set(truth)])
        time = np.mean([seconds[truth == name].mean() for name in set(truth)])
        bits = bits_per_minute(accuracy, len(set(truth)), time + PAUSE)
        row |= {"balanced accuracy": accuracy, "seconds": f"{time:.2f}", "bits a minute": f"{bits:.1f}"}
        if not fixed:
            row |= {"sure": sure.mean(), "right when sure": f"{np.sum((answers == truth)[sure])} of {sure.sum()}"}
    if (idle := np.isin(truth, IDLE)).any():
        false = np.count_nonzero(idle & (sure | fixed) & ~np.isin(answers, IDLE))
        row["false commands a minute"] = f"{60 * false / seconds[idle].sum():.2f} ({false} in {idle.sum()})"
    return row


def trained(case: Case) -> tuple[FittedDecoder, Trials]:
    """Return `auto`, fitted to a case's training half, and the test half."""
    dataset, test = (replace(case, window=(0.0, LOOKS[-1])) if case.paradigm == "ssvep" else case).load()
    return train_model(dataset).phases["stimulus"], test


def uncalibrated(fitted: FittedDecoder, test: Trials, frequencies: dict[str, float], rest: bool) -> FittedDecoder:
    """Return a decoder that has seen no trial."""
    tree = ClassTree.flat([*frequencies, *["rest"] * rest])
    task = fitted.decoder.task.model_copy(update={"tree": tree, "frequencies": frequencies})
    return replace(fitted, decoder=auto_decoder(task).fit(test.data[:0], test.labels[:0]))


def phase_locked(case: Case) -> list[dict[str, object]]:
    """Return one case's rows: every rule after all its calibration, then the usual threshold after less of it."""
    last = GRID_SECONDS.get(case.name, SHORT_FLICKER)
    dataset, test = replace(case, window=(0.0, last)).load()
    fitted, train = train_model(dataset).phases["stimulus"], dataset.trials["stimulus"]
    attempts, task = list(growing(fitted, test)), fitted.decoder.task
    rules = [(2.0, LOOKS[0]), (2.0, last), *((level, np.inf) for level in CONFIDENCES)]
    rows = [{"trials of each": f"{len(train) / len(task.tree.leaves):g}"} | measure(attempts, *rule) for rule in rules]
    earlier = np.array([np.count_nonzero(train.labels[:row] == label) for row, label in enumerate(train.labels)])
    for n_each in range(4):
        first = train.take(earlier < n_each)
        sooner = replace(fitted, decoder=auto_decoder(task).fit(first.data, first.labels))
        rows.append({"trials of each": n_each} | measure(list(growing(sooner, test)), 0.95, np.inf))
    return rows


def main() -> None:
    """Print a table for each kind of recording."""
    options = data_parser(__doc__).parse_args()
    threadpool_limits(1)
    led, muse, oddball = (
        [trained(case) for case in cases_of(suite, options.data)] for suite in ("ssvep", "one-channel", "oddball")
    )
    blank = [(uncalibrated(fitted, test, fitted.decoder.task.frequencies, True), test) for fitted, test in led]
    in_alpha = [
        (uncalibrated(fitted, test, {"10Hz": 10.0, "12Hz": 12.0}, False), test.take(test.labels == "rest"))
        for fitted, test in led
    ]
    tables = {}
    for title, pairs, attempts_of, lengths in (
        ("three flickers and rest", led, growing, (1, 2, 3)),
        ("three flickers and rest, no calibration", blank, growing, (3,)),
        ("resting EEG against 10 and 12 Hz, no calibration", in_alpha, growing, ()),
        ("two flickers, one channel", muse, growing, (1, 2, 3)),
        ("oddball, repeated trials", oddball, repeating, (0.8, 4, 8)),
    ):
        attempts = [attempt for pair in pairs for attempt in attempts_of(*pair)]
        rules = [*((2.0, length) for length in lengths), *((level, np.inf) for level in CONFIDENCES)]
        tables[title] = [measure(attempts, *rule) for rule in rules]
        if not options.json:
            print_table(f"{title}: {len(attempts)} choices", tables[title])
    for case in cases_of("grid", options.data):
        tables[case.name] = phase_locked(case)
        if not options.json:
            print_table(f"phase-locked flicker, {case.name}", tables[case.name])
    if options.json:
        print(json.dumps(tables, indent=1))


if __name__ == "__main__":
    main()
