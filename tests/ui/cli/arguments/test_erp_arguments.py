from argparse import ArgumentParser

import pytest

from erpstudio.errors import UserError
from ui.cli.arguments import erp


def parse(folder, words):
    erp.add_analysis(parser := ArgumentParser())
    erp.add_measurement(parser)
    return parser.parse_args([str(folder), *words.split()])


def test_each_channels_flag_is_one_region(tmp_path):
    measurements = erp.measurements_of(parse(tmp_path, "--channels PO7,PO8 Oz --channels Pz --window 0.1 0.2"))
    assert [tuple(one.channels) for one in measurements] == [("PO7", "PO8", "Oz"), ("Pz",)]


def test_new_waves_are_named_before_their_classes(tmp_path):
    conditions = erp.conditions_of(parse(tmp_path, "--join any=face,car --difference effect=face,car"))
    assert (conditions.join, conditions.difference) == ({"any": ("face", "car")}, {"effect": ("face", "car")})


@pytest.mark.parametrize(("words", "baseline"), [("", None), ("--baseline none", "none"), ("--baseline -1 0", (-1, 0))])
def test_a_baseline_is_two_times_or_none(tmp_path, words, baseline):
    assert erp.cleaning_of(parse(tmp_path, words)).baseline == baseline


def test_one_time_is_no_baseline(tmp_path):
    with pytest.raises(UserError, match="two times"):
        erp.cleaning_of(parse(tmp_path, "--baseline 0"))
