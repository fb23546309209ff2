"""The cache of cleaned epochs."""

import shutil
from dataclasses import replace

import numpy as np

from erpstudio.analysis.erp.averaging import runs
from erpstudio.analysis.erp.averaging.erps import average_erps
from erpstudio.analysis.erp.averaging.study import erp_request
from erpstudio.analysis.erp.cleaning.settings import UNCORRECTED
from erpstudio.folders import user_folder
from tests.analysis.erp.made import write_participant


def test_epochs_are_cached_outside_the_inputs_and_survive_losing_the_cache(tmp_path, monkeypatch):
    write_participant(tmp_path, "01")
    request, listed = erp_request([tmp_path]), sorted(tmp_path.rglob("*"))
    first = average_erps(request, UNCORRECTED)
    with monkeypatch.context() as patch:
        patch.setattr(runs, "erp_epochs", None)
        again = average_erps(request, UNCORRECTED)
    np.testing.assert_array_equal(again.average("01", "a"), first.average("01", "a"))
    expected = first.trials("01", "a")
    shutil.rmtree(user_folder("cache") / "erp")
    np.testing.assert_array_equal(again.trials("01", "a"), expected)
    assert sorted(tmp_path.rglob("*")) == listed
    write_participant(tmp_path / "other", "01", seed=5).replace(listed[-2])
    assert not np.allclose(average_erps(replace(request, inputs=[listed[-2]]), UNCORRECTED).trials("01", "a"), expected)
