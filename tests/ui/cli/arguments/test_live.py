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


@pytest.mark.parametrize("command", ["record --subject 01 --task rest --rate 250 --source replay:", "demo --replay="])
def test_a_replay_says_which_command_takes_the_flag_that_its_file_needs(cli, tmp_path, command):
    """Here --rate is the simulated participant's, so giving it changes nothing."""
    (file := tmp_path / "no-rate.csv").write_text("Fz,Cz\n" + "1.5,-2.5\n-3.5,4.5\n" * 200)
    *words, source = command.split()
    done = cli(*words, f"{source}{file}", "--study", tmp_path / "study")
    assert done.returncode == 2 and "Give --rate." in done.stderr and "'erpstudio import'" in done.stderr
