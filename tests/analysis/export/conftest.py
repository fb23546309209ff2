import numpy as np
import pytest

from erpstudio.analysis.cross_validation.folds import FoldPredictions
from erpstudio.analysis.cross_validation.results import Evaluation, score_folds
from erpstudio.decoding.config import DecoderConfig
from erpstudio.protocol.loading import load_preset


@pytest.fixture(scope="module")
def evaluation():
    """Each of four participants has 9 of 10 nontargets right, and 3 of 5 targets, one of which was rejected."""
    config = DecoderConfig.of(load_preset("oddball"))
    labels = np.repeat(["nontarget", "target"], [10, 5])
    of_target = np.repeat([0.2, 0.8, 0.2, 0.8], [9, 1, 2, 3])
    probabilities = np.column_stack([1 - of_target, of_target])
    folds = [
        FoldPredictions(
            tree=config.tree,
            labels=labels,
            units=np.full(15, code),
            rejected=np.arange(15) == 14,
            averaged=False,
            predicted=np.where(of_target > 0.5, "target", "nontarget"),
            probabilities=probabilities,
            nodes={config.tree.top: probabilities},
            instances=None,
            notes=(),
        )
        for code in ("01", "02", "03", "04")
    ]
    return Evaluation("leave-participants-out", "", 4, [score_folds("auto", config, "stimulus", folds)], False, ())
