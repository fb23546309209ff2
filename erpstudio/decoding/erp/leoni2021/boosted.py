"""`boosted`: XGBoost at each node of the tree (Leoni et al. 2021)."""

import json
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from erpstudio.decoding.base import State
from erpstudio.decoding.erp.leoni2021.representations import CITATION, InstanceDecoder, leave_baseline
from erpstudio.decoding.options import Seed
from erpstudio.decoding.registry import Method
from erpstudio.paradigms import Response
from erpstudio.processing.signal import Array

# Judgements, for speed.
_BINS = 64  # of each feature's histogram, which is quicker than trying every value
_MAX_ROWS_FOR_BINS = 2048  # finding the bins from every row would take longer than growing the trees


@dataclass(eq=False, repr=False)
class Boosted(InstanceDecoder):
    """XGBoost at each node, on the time points or electrodes of averages, (n_epochs, n_channels, n_times) in volts.

    Importance is a feature's share of the splits.

    Parameters
    ----------
    representation, cut, baseline, balanced
        See `InstanceDecoder`.
    trees, depth : int
        The number of trees at each node, and their greatest depth.
    learning_rate, column_share, l2 : float
        XGBoost's ``eta``, ``colsample_bytree`` and ``lambda``.
    split_floor : float
        Importance counts the splits that gain more than this share of their tree's best.
    seed : int
        The random seed.

    References
    ----------
    Leoni et al. (2021), Expert Systems with Applications 184, 115572.
    """

    measure = "share of splits"

    # The paper gives the trees, learning rate, column share and L2 weight. The depth is XGBoost's default.
    trees: Annotated[int, Field(ge=1, le=10_000)] = 13
    depth: Annotated[int, Field(ge=1, le=16)] = 6
    learning_rate: Annotated[float, Field(gt=0, le=1)] = 0.03
    column_share: Annotated[float, Field(gt=0, le=1)] = 0.8
    l2: Annotated[float, Field(ge=0, le=1e6)] = 10.0
    split_floor: Annotated[float, Field(ge=0, lt=1)] = 0.2  # a judgement: 0 missed planted responses
    seed: Seed = 0

    def _fit_node(self, instances: Array, targets: Array, weights: Array, subjects: Array) -> tuple[Any, Array]:
        import xgboost

        _, n_instances, n_features = instances.shape
        rows, n_children = instances.reshape(-1, n_features), int(targets.max()) + 1
        sample = np.random.default_rng(self.seed).permutation(len(rows))[:_MAX_ROWS_FOR_BINS]
        data = xgboost.QuantileDMatrix(
            rows,
            np.repeat(targets, n_instances),
            weight=np.repeat(weights, n_instances),
            ref=xgboost.QuantileDMatrix(rows[sample], max_bin=_BINS, nthread=1),
            max_bin=_BINS,
            nthread=1,
        )
        binary = {"objective": "binary:logistic"}
        settings = {
            **(binary if n_children == 2 else {"objective": "multi:softprob", "num_class": n_children}),
            "base_score": 0.5,
            "max_bin": _BINS,
            "max_depth": self.depth,
            "eta": self.learning_rate,
            "colsample_bytree": self.column_share,
            "lambda": self.l2,
            "seed": self.seed,
            "nthread": 1,
        }
        booster = xgboost.train(settings, data, self.trees)
        return booster, self._split_shares(booster, n_features)

    def _split_shares(self, booster: Any, n_features: int) -> Array:
        """Count each feature's splits, but for the weakest of each tree: they fit noise, and outnumber the rest."""
        splits = np.zeros(n_features)
        for tree in json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]["trees"]:
            gains = np.where(np.array(tree["left_children"]) < 0, 0, tree["loss_changes"])
            counted = np.array(tree["split_indices"])[gains > self.split_floor * gains.max()]
            splits += np.bincount(counted, minlength=n_features)
        return splits / max(splits.sum(), 1)

    def _predict_node(self, model: Any, rows: Array) -> Array:
        probabilities = model.inplace_predict(rows)
        return np.column_stack([1 - probabilities, probabilities]) if probabilities.ndim == 1 else probabilities

    def get_state(self) -> State:
        """Return what was learned, with each booster in XGBoost's own format."""
        boosters = {node: bytes(booster.save_raw("ubj")) for node, booster in self.models_.items()}
        return {**super().get_state(), "models": boosters}

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        import xgboost

        super().set_state(state)
        self.models_ = {
            node: xgboost.Booster({"nthread": 1}, model_file=bytearray(stored)) for node, stored in self.models_.items()
        }
        return self


METHOD = Method(
    name="boosted",
    summary="Boosted trees at each node, on the time points or electrodes of averaged ERPs",
    citation=CITATION,
    responses=(Response.CATEGORY,),
    build=Boosted,
    unit="average",
    prepare=leave_baseline,
)
