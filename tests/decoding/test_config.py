from types import SimpleNamespace

import numpy as np

from erpstudio.decoding.config import DecoderConfig
from erpstudio.protocol.loading import load_preset


def test_a_protocols_phases_reach_the_config():
    protocol = load_preset("speller")
    assert DecoderConfig.of(protocol).flicker_phases["9Hz"] == protocol.classes["9Hz"].phase > 0


def test_a_name_gives_the_phase_unless_the_presenter_showed_another():
    classes = {"8Hz_0.5pi": {"frequency": 8}, "8Hz_1pi": {"frequency": 8, "phase": 3}}
    shown = load_preset("ssvep").changed(classes=classes, tree=None)
    trials = SimpleNamespace(labels=[*classes, "9Hz_pi"], ch_names=("Oz",), sfreq=128.0, tmin=0.0)
    ours, theirs = (DecoderConfig.of(one).task(trials, "stimulus") for one in (shown, shown.changed(presentation=None)))
    assert ours.flicker_phases == {"8Hz_1pi": 3, "9Hz_pi": np.pi}
    assert theirs.flicker_phases == ours.flicker_phases | {"8Hz_0.5pi": np.pi / 2}
