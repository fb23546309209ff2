"""What the ERP commands say to bad input."""

import pytest

from tests.analysis.erp.made import P3, PLAIN


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("measure", "--channels", "Pz", "--window", 300, 500), "does not lie in the epochs"),
        (("measure", "--channels", "Nz", "--window", 0.3, 0.5), "no electrode Nz"),
        (("measure", "--channels", "Pz"), "--window"),
        (("measure", *P3, "--where", "colour=red"), "The columns are"),
        (("measure", *P3, "--where", "side=up"), "No trial meets"),
        (("measure", *P3, "--reject", 1), "would keep"),
        (("measure", *P3, "--figure", "a.bmp"), ".svg"),
        (("measure", "--component", "ERN", "--channels", "Cz"), "Set --lock to response"),
        (("measure", "--component", "N2", "--lock", "response"), "Set --lock to stimulus"),
        (("measure", *P3, "--responses", "key"), "Their markers are: a, b"),
        (("compare", "--classes", "a", "c"), "The classes are: a, b"),
        (("compare", "--classes", "a", "--groups", "age"), "It has group"),
        (("compare", "--classes", "a", "c", "--join", "c=a,b", "--decode"), "share trials"),
    ],
)
def test_a_mistake_gets_its_cause(study, cli, words, said):
    done = cli(words[0], study, *words[1:], *PLAIN)
    assert done.returncode == 2 and said in done.stderr
