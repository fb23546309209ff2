from argparse import ArgumentTypeError

import pytest

from ui.cli.arguments.values import method_option, pairs, varied, with_commas


def test_pairs_pass_over_spaces_and_allow_an_equals_sign_in_a_marker():
    assert pairs(" S 1 = face, type=2=car,") == {"S 1": "face", "type=2": "car"}


def test_a_value_is_json_or_else_text():
    assert method_option("k=2") == ("k", 2)
    assert varied("window_length=0.1,tune,0.1,true") == ("window_length", [0.1, "tune", True])


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (pairs, "1=face,2", "write pairs"),
        (pairs, "1=face,1=car", "only one meaning"),
        (method_option, "k", "NAME=VALUE"),
        (with_commas(int, "4,8"), "4,many", "as in 4,8"),
    ],
)
def test_a_mistake_is_told_how_to_write_it(parse, text, message):
    with pytest.raises(ArgumentTypeError, match=message):
        parse(text)
