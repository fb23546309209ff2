from argparse import ArgumentParser

import pytest

from erpstudio.errors import UserError
from ui.cli.arguments.live import add_live, decoding_of, simulation_of


def parse(words):
    add_live(parser := ArgumentParser())
    return parser.parse_args(words.split())


@pytest.mark.parametrize(
    ("words", "mode"),
    [
        ("", "learn"),
        ("--model model.zip", "model"),
        ("--from-earlier", "earlier"),
        ("--from-own", "own"),
        ("--no-decoding", "off"),
    ],
)
def test_each_flag_chooses_its_way_of_decoding(words, mode):
    assert decoding_of(parse(words)).mode == mode


def test_a_saved_model_takes_no_other_method():
    with pytest.raises(UserError, match="its own method"):
        decoding_of(parse("--model model.zip --method cca"))


def test_a_montage_is_a_count_or_names():
    assert len(simulation_of(parse("--montage 19")).ch_names) == 19
    assert simulation_of(parse("--montage Oz,Pz")).ch_names == ("Oz", "Pz")
