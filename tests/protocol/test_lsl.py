"""The network's configuration is only read here, never loaded."""

from configparser import ConfigParser

import psutil
import pytest

from erpstudio.protocol.lsl import load_lsl, lsl_config, reaches_network


def parsed(network):
    parser = ConfigParser()
    parser.read_string(lsl_config(network))
    return parser


@pytest.fixture
def no_lab_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LSLAPICFG", raising=False)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))


def test_scopes(no_lab_file):
    assert parsed(False)["multicast"]["ResolveScope"] == "machine"
    assert dict(parsed(True)["multicast"]) == {"resolvescope": "site"}


def test_a_labs_own_file_counts_only_for_the_network(no_lab_file, tmp_path):
    (tmp_path / "lsl_api.cfg").write_text("[lab]\n")
    assert lsl_config(True) is None
    assert parsed(False)["multicast"]["ResolveScope"] == "machine"


def test_a_local_outlet_answers_searches_on_loopback_only():
    lsl = load_lsl()
    outlet = lsl.StreamOutlet(lsl.StreamInfo("listening test", "Markers", 1, 0, "string", ""))
    listening = {one.laddr.ip for one in psutil.Process().net_connections("udp") if one.laddr.port == 16571}
    del outlet
    assert (listening, reaches_network()) == ({"127.0.0.1"}, False)
