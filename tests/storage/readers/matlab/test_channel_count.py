import numpy as np
import pytest
from scipy.io import savemat

from erpstudio.storage.readers.matlab.channel_count import refuse_if_too_wide
from erpstudio.storage.readers.parsed import OverLimit
from erpstudio.storage.readers.registry import read_file
from tests.storage.readers.lab_writers import cells


def variables(count):
    data, names = np.random.default_rng(0).normal(size=(count, 100)), cells([f"E{row}" for row in range(count)])
    return {
        "fields.set": {"setname": "a", "nbchan": float(count), "data": data},
        "whole.set": {"EEG": {"setname": "", "etc": {}, "nbchan": float(count), "data": data}},
        "a.erp": {"ERP": {"erpname": "a", "nchan": np.uint16(count), "bindata": data}},
        "a.mat": {"other": 1, "faces": {"label": names, "time": np.arange(100.0), "avg": data}},
    }


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("name", variables(1))
def test_matlab_files_show_their_channels_at_their_start(tmp_path, name, compressed):
    savemat(path := tmp_path / name, variables(2048)[name], do_compression=compressed)
    refuse_if_too_wide(path)
    savemat(path, variables(2049)[name], do_compression=compressed)
    path.write_bytes(path.read_bytes()[:300_000])
    with pytest.raises(OverLimit, match="2049 channels"):
        read_file(path)
