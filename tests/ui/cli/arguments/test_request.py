from argparse import ArgumentParser

import pytest

from erpstudio.errors import UserError
from ui.cli.arguments.request import add_request, request_of


def request(words):
    add_request(parser := ArgumentParser())
    return request_of(parser.parse_args(["study", *words.split()]))


@pytest.mark.parametrize(
    ("text", "reference"), [("average", "average"), ("TP9,TP10", ("TP9", "TP10")), ("TP9,TP10,", ("TP9", "TP10"))]
)
def test_a_reference_is_a_keyword_or_electrodes(text, reference):
    assert request(f"--paradigm oddball --rereference {text}").protocol.processing.reference == reference


def test_options_are_json_and_a_preset_leaves_the_classes_to_the_markers():
    asked = request("--paradigm oddball --method binned-lgbm --option k=2 --option electrodes=Pz --window 0 0.6")
    assert (asked.method, asked.options, asked.window) == ("binned-lgbm", {"k": 2, "electrodes": "Pz"}, (0, 0.6))
    assert not asked.own_protocol
    assert request("--protocol oddball").own_protocol


@pytest.mark.parametrize(
    ("words", "message"), [("", "Say what the experiment was"), ("--protocol oddball --paradigm ssvep", "is oddball")]
)
def test_the_experiment_must_be_named_and_only_in_one_way(words, message):
    with pytest.raises(UserError, match=message):
        request(words)
