"""`binned-lgbm`: LightGBM on 10 ms bins of one waveform, trained on averages of k trials (Yoshioka et al.)."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field
from scipy.special import softmax
from sklearn.metrics import roc_auc_score

from erpstudio.decoding.base import Decoder, Importance, Origin, State
from erpstudio.decoding.calibration import WeightPrior, fit_weights
from erpstudio.decoding.erp.yoshioka.bins import BIN, bin_features, into_bins, undersample
from erpstudio.decoding.erp.yoshioka.eye_components import eye_projector
from erpstudio.decoding.folds import inner_folds
from erpstudio.decoding.nodes import balancing_weights, node_targets
from erpstudio.decoding.options import Seed, check_options, check_state
from erpstudio.decoding.registry import Method
from erpstudio.errors import UserError, counted, listing
from erpstudio.paradigms import Paradigm, Response
from erpstudio.processing.channels.montage import electrode, find_channel, nearest_channel
from erpstudio.processing.signal import Array
from erpstudio.protocol.preprocessing import Preprocessing

WINDOW = (0.0, 0.6)  # seconds, from the paper
PAPER_HIGH_PASS = 1.0  # Hz

# The rest are judgements.
_ROUNDS = 60  # of boosting; the tuned learning rate sets how far they go
_HISTOGRAM_BINS = 31  # of each feature; fewer are quicker and coarser
_INITIAL_SETTINGS = {
    "learning_rate": 0.05,
    "num_leaves": 8,
    "feature_fraction": 0.3,
    "lambda_l2": 1.0,
    "leaf_share": 0.03,
}
"""The settings that tuning tries first: small trees, against overfitting."""
_RANDOM_TRIALS = 6  # of Optuna, before it follows their scores: half of the default `tuning_trials`
_MIN_TRIALS_TO_TUNE = 9  # of each class: three in each of three folds
_GAIN_PRIOR = WeightPrior(mean=0.25, sd=0.5, lower=0.02)  # below 1, as a booster of averages is overconfident
_OFFSET_PRIOR = WeightPrior(mean=0.0, sd=1.0, lower=-np.inf)


@dataclass(eq=False, repr=False)
class BinnedLightGBM(Decoder):
    """LightGBM on the mean and standard deviation of each 10 ms of the central electrodes' mean.

    It classifies single trials, (n_epochs, n_channels, n_times) in volts.

    Parameters
    ----------
    k : int
        Trials in each training average.
    electrodes : str
        The names of those to average, with commas, or "all".
    ica : bool
        Remove eye components, where there is an eye-movement run.
    undersamplings : int
        Balanced samples, each of which trains one booster.
    most_averages : int
        The most averages of each class in one undersampling.
    tuning_trials : int
        Settings that Optuna tries; 0 keeps the starting ones.
    seed : int
        The random seed.

    References
    ----------
    Yoshioka, Araki and Ohsuga, Importance of the features of event-related potentials used for a machine
    learning-based model applied to single-trial data during oddball task.
    """

    # The paper gives k, the electrodes and the undersamplings. The two limits are judgements, for speed.
    k: Annotated[int, Field(ge=1, le=5)] = 2
    electrodes: str = "C3,Cz,C4,Pz"
    ica: bool = True
    undersamplings: Annotated[int, Field(ge=1, le=100)] = 10
    most_averages: Annotated[int, Field(ge=10, le=100_000)] = 500
    tuning_trials: Annotated[int, Field(ge=0, le=10_000)] = 12
    seed: Seed = 0

    @property
    def priors(self) -> Array:
        """Each class's share of the training trials."""
        return self.priors_

    def _pick_channels(self) -> Array:
        """Return each channel's share of the mean, noting any that stand in for an electrode."""
        names = self.task.ch_names
        wanted = names if self.electrodes == "all" else [name.strip() for name in self.electrodes.split(",")]
        rows, missing = {find_channel(name, names) for name in wanted}, {}
        for name in wanted:
            if find_channel(name, names) is None:
                if not electrode(name):
                    raise UserError(f"The option electrodes names {name!r}. Choose from {listing(names)}, or all.")
                missing[name] = nearest_channel(name, names)
        if None in missing.values():
            self.notes_.append("No channel has a known position, so binned-lgbm takes the mean of them all.")
            return np.full(len(names), 1 / len(names))
        if missing:
            pairs = listing(f"{other} for {name}" for name, other in missing.items())
            self.notes_.append(f"The EEG lacks electrodes that binned-lgbm reads, so the nearest stand in: {pairs}.")
        picked = np.array([row in rows or name in missing.values() for row, name in enumerate(names)])
        return picked / picked.sum()

    def _remove_eyes(self, X: Array, eyes: Array | None) -> Array:
        """Return the matrix that cleans the channels, noting what it does."""
        if self.ica and eyes is not None and len(eyes):
            projector, n_removed = eye_projector(eyes, X, self.seed)
            self.notes_.append(f"ICA on the eye-movement run found {counted(n_removed, 'eye component')} to remove.")
            return projector
        if self.ica:
            self.notes_.append("There is no eye-movement run, so binned-lgbm removes no eye components.")
        return np.eye(X.shape[1])

    def waveforms(self, X: Array) -> Array:
        """Return (n_epochs, n_times) in volts: the mean of the electrodes without the eyes' components."""
        return self.mix_.astype(X.dtype) @ X

    def _bins(self, waves: Array) -> Array:
        waves = waves[..., self.task.columns(waves.shape[-1], WINDOW)]
        if waves.shape[-1] < max(2 * BIN * self.task.sfreq, 2):
            raise UserError("binned-lgbm needs 20 ms or more of each epoch. Choose a longer `window` within them.")
        return into_bins(1e6 * waves, self.task.sfreq)

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Tune each node on held-out single trials, then train a booster on each undersampling of all the trials."""
        check_options(self)
        y, origin = np.asarray(y, dtype=str), origin or Origin.unknown(len(y))
        nodes = list(node_targets(self.task.tree, y))
        self.notes_: list[str] = []
        shares, projector = self._pick_channels(), self._remove_eyes(X, origin.eyes)
        self.mix_ = shares @ projector
        bins = self._bins(self.waveforms(X))
        self.priors_ = np.array([np.mean(y == name) for name in self.classes_])
        self.boosters_, self.scales_, self.importances_ = {}, {}, {}
        for node, rows, targets in nodes:
            settings, held_out = self._tune(bins[rows], targets, origin.subjects[rows])
            self.scales_[node] = _fit_scale(held_out, targets)
            self.boosters_[node] = self._train(bins[rows], targets, settings, self.undersamplings)
            if (k := self._usable_k(targets)) < self.k:
                self.notes_.append(f"There are too few trials to average {self.k} at a time, so k is {k}.")
            means = np.array([projector @ X[rows[targets == child]].mean(axis=0) for child in np.unique(targets)])
            self.importances_[node] = self._importance(self.boosters_[node], shares[:, None] * means)
        return self

    def _usable_k(self, targets: Array) -> int:
        return int(np.clip(np.bincount(targets).min() - 1, 1, self.k))

    def _train(self, bins: Array, targets: Array, settings: State, n_undersamplings: int) -> list[Any]:
        rng, k = np.random.default_rng(self.seed), self._usable_k(targets)
        if k == 1:
            return [_boost(bin_features(bins), targets, settings, self.seed)]
        return [
            _boost(*undersample(bins, targets, k, self.most_averages, rng), settings, int(rng.integers(2**31)))
            for _ in range(n_undersamplings)
        ]

    def _tune(self, bins: Array, targets: Array, subjects: Array) -> tuple[State, Array | None]:
        """Return the settings with the best AUC, and their scores for held-out single trials.

        Each fold averages only its own training trials, so no trial is on both sides.
        """
        import optuna

        if np.bincount(targets).min() < _MIN_TRIALS_TO_TUNE:
            return _INITIAL_SETTINGS, None
        folds, features, truth = inner_folds(targets, subjects), bin_features(bins), np.eye(targets.max() + 1)
        held_out: list[Array] = []

        def auc(trial: Any) -> float:
            settings = {  # the ranges are judgements, around the initial settings
                "learning_rate": trial.suggest_float("learning_rate", 0.02, 0.3, log=True),
                "num_leaves": trial.suggest_int("num_leaves", 2, 16, log=True),
                "feature_fraction": trial.suggest_float("feature_fraction", 0.1, 0.8, log=True),
                "lambda_l2": trial.suggest_float("lambda_l2", 0.01, 100, log=True),
                "leaf_share": trial.suggest_float("leaf_share", 0.01, 0.15, log=True),
            }
            held_out.append(logits := np.empty((len(targets), len(truth))))
            for held in folds:
                logits[held] = _logits(self._train(bins[~held], targets[~held], settings, 1), features[held])
            return float(np.mean([roc_auc_score(truth[targets[held]], logits[held]) for held in folds]))

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        sampler = optuna.samplers.TPESampler(n_startup_trials=_RANDOM_TRIALS, seed=self.seed)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        study.enqueue_trial(_INITIAL_SETTINGS)
        study.optimize(auc, n_trials=max(self.tuning_trials, 1))
        return study.best_params, held_out[study.best_trial.number]

    def _importance(self, boosters: list[Any], means: Array) -> State:
        """Weigh each bin by its splits, and each electrode by how far its part of the `means` differs in such bins."""
        splits = np.sum([booster.feature_importance("split") for booster in boosters], axis=0).reshape(2, -1).sum(0)
        over_time = splits / max(splits.max(), 1)
        channels = self._bins(means).mean(axis=-1).var(axis=0) @ over_time
        start = self.task.tmin + self.task.columns(means.shape[-1], WINDOW).start / self.task.sfreq
        times = start + BIN * (np.arange(len(splits)) + 0.5)
        return {"channels": channels / (channels.max() or 1), "times": times, "over_time": over_time}

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Classify single trials."""
        features = bin_features(self._bins(self.waveforms(X)))
        return {
            node: softmax(self.scales_[node][0] * _logits(boosters, features) + self.scales_[node][1:], axis=1)
            for node, boosters in self.boosters_.items()
        }

    def importance(self) -> dict[str, Importance]:
        """Return the published measure over time, and each electrode's part in the difference there."""
        measure = "splits, scaled to their maximum (over time); part in the classes' difference (over electrodes)"
        return {node: Importance(measure, **values) for node, values in self.importances_.items()}

    def notes(self) -> list[str]:
        """Name stand-in electrodes, what was done about the eyes, and any lowering of k."""
        return list(dict.fromkeys(self.notes_))

    def get_state(self) -> State:
        """Return what was learned, with each booster in LightGBM's own format."""
        return {
            "version": 1,
            "mix": self.mix_,
            "boosters": {
                node: [booster.model_to_string().encode() for booster in boosters]
                for node, boosters in self.boosters_.items()
            },
            "scales": self.scales_,
            "priors": self.priors_,
            "importances": self.importances_,
            "notes": self.notes_,
        }

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        import lightgbm

        check_state(self, state)
        nodes = self.task.tree.nodes
        try:
            self.boosters_ = {
                node: [lightgbm.Booster(model_str=stored.decode()) for stored in state["boosters"][node]]
                for node in nodes
            }
        except lightgbm.basic.LightGBMError as error:
            raise ValueError("a booster is damaged") from error
        self.mix_ = state["mix"].reshape(len(self.task.ch_names))
        self.scales_ = {node: state["scales"][node] for node in nodes}
        self.priors_ = state["priors"].reshape(len(self.classes_))
        self.importances_, self.notes_ = state["importances"], list(map(str, state["notes"]))
        return self


def _boost(features: Array, targets: Array, settings: State, seed: int) -> Any:
    """Train one booster, weighting the classes to count the same."""
    import lightgbm

    n_children = int(targets.max()) + 1
    parameters = {
        **({"objective": "binary"} if n_children == 2 else {"objective": "multiclass", "num_class": n_children}),
        **{name: value for name, value in settings.items() if name != "leaf_share"},
        "min_data_in_leaf": max(round(settings["leaf_share"] * len(targets)), 1),
        "min_data_in_bin": 1,
        "max_bin": _HISTOGRAM_BINS,
        "seed": seed,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,
        "verbosity": -1,
    }
    return lightgbm.train(parameters, lightgbm.Dataset(features, targets, weight=balancing_weights(targets)), _ROUNDS)


def _logits(boosters: list[Any], features: Array) -> Array:
    """Return the boosters' mean scores, (n_rows, n_children)."""
    scores = np.mean([booster.predict(features, raw_score=True, num_threads=1) for booster in boosters], axis=0)
    return np.column_stack([-scores, scores]) / 2 if scores.ndim == 1 else scores


def _fit_scale(held_out: Array | None, targets: Array) -> Array:
    """Return a gain, then an offset for each child, that turn scores into log probabilities for single trials.

    A booster that learned from averages is too sure, and one that learned from few targets expects too few.
    """
    shares = np.bincount(targets) / len(targets)
    scale = np.array([_GAIN_PRIOR.mean, *np.zeros(len(shares))])
    if held_out is not None:
        scores = np.dstack([held_out, np.tile(np.eye(len(shares)), (len(targets), 1, 1))])
        scale = fit_weights(scores, targets, [_GAIN_PRIOR, *[_OFFSET_PRIOR] * len(shares)], shares)
    return scale + np.append(0, np.log(shares))


def _prepare(settings: Preprocessing, paradigm: Paradigm) -> Preprocessing:
    """Use the paper's high-pass, whatever gentler one the protocol has for its ERPs."""
    return settings.changed(l_freq=max(settings.l_freq or 0, PAPER_HIGH_PASS))


METHOD = Method(
    name="binned-lgbm",
    summary="LightGBM on 10 ms bins of the central electrodes, trained on averages and applied to single trials",
    citation="Yoshioka, Araki and Ohsuga. Importance of the features of event-related potentials used for a machine "
    "learning-based model applied to single-trial data during oddball task.",
    responses=(Response.RARE_TARGET,),
    prepare=_prepare,
    build=BinnedLightGBM,
)
