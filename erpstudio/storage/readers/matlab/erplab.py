"""ERPLAB's .erp files: a participant's averages, one for each bin."""

from pathlib import Path

import numpy as np
from pymatreader import read_mat

from erpstudio.errors import UserError, listing
from erpstudio.processing.channels.overrides import distinct_names
from erpstudio.storage.readers.matlab.channel_count import refuse_if_too_wide
from erpstudio.storage.readers.options import ReadOptions
from erpstudio.storage.readers.parsed import Epoching, ParsedFile, joined_epochs, reading_as


def read(path: Path, options: ReadOptions) -> ParsedFile:
    """Read the bins that hold an average. MATLAB's arrays lose their dimensions of length one on the way."""
    refuse_if_too_wide(path)
    with reading_as(path, "ERPLAB"):
        erp = read_mat(path, variable_names=["ERP"], ignore_fields=["EVENTLIST"])["ERP"]
        if isinstance(kind := erp.get("datatype"), str) and kind.upper() != "ERP":
            raise UserError(
                f"{path} holds ERPLAB's {kind}, and no voltages over time. Name the ERPset that it came from."
            )
        names = [str(name) for name in np.atleast_1d(erp["chanlocs"]["labels"])]
        data = np.reshape(erp["bindata"], (len(names), int(erp["pnts"]), -1)).transpose(2, 0, 1).astype(float)
        described = [str(text).strip() or f"B{number}" for number, text in enumerate(np.atleast_1d(erp["bindescr"]), 1)]
        labels, counts = distinct_names(described), np.atleast_1d(erp["ntrials"]["accepted"])
        kept = [index for index, average in enumerate(data) if np.nan_to_num(average).any()]
        parsed = ParsedFile.from_array(path, "ERPLAB", names, float(erp["srate"]), joined_epochs(data[kept]), 1e-6)
        n_averaged = tuple(max(int(counts[index]), 1) if index < len(counts) else 1 for index in kept)
        parsed.epoching = Epoching(float(erp["xmin"]), tuple(labels[index] for index in kept), True, n_averaged)
    if empty := [label for index, label in enumerate(labels) if index not in kept]:
        parsed.warnings.append(f"These bins hold no trials, and are left out: {listing(empty)}.")
    return parsed
