from types import SimpleNamespace

import pytest

from erpstudio.processing.channels.overrides import apply_overrides, rows_named


@pytest.mark.parametrize(
    ("name", "names", "rows"),
    [
        ("cz", ["Cz", "cz"], [1]),
        ("CZ", ["Cz", "Pz", "Cz"], [0, 2]),
        ("P7", ["Cz", "T5"], [1]),
        ("2", ["Cz", "Pz"], [1]),
        ("2", ["1", "3"], []),
        ("Oz", ["Cz", "Pz"], []),
    ],
)
def test_what_a_name_means(name, names, rows):
    assert rows_named(name, names) == rows


def test_new_names_come_before_old_ones_and_unknown_ones_are_told():
    overrides = SimpleNamespace(
        cap=None,
        in_use=(),
        rename={"Cz": "Pz", "Pz": "Cz", "AUX": "POz", "X1": "HEOG"},
        ch_types={"X1": "emg"},
        bads=("Cz", "Fz"),
    )
    unknown = []
    found = apply_overrides(
        ["Cz", "Pz", "AUX", "X1"], ["eeg", "eeg", "misc", "eeg"], overrides, lambda *told: unknown.append(told)
    )
    assert found == (["Pz", "Cz", "POz", "HEOG"], ["eeg", "eeg", "eeg", "emg"], [1])
    assert unknown == [("bads", "Fz")]
