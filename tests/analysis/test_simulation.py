import pytest

from erpstudio.analysis.cross_validation.evaluation import evaluate
from erpstudio.analysis.dataset.dataset import Request, load_dataset
from erpstudio.analysis.simulation import cap_of, simulate_study
from erpstudio.errors import Cancelled, UserError
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.study import Study


def simulate(root, paradigm, participants=1, **settings):
    protocol = load_preset(paradigm)
    simulate_study(root, protocol, participants=participants, ch_names=cap_of(6, protocol), sfreq=100, **settings)
    return Request([root], protocol)


def test_the_default_cap_has_the_papers_122_electrodes_and_their_reference():
    cap = cap_of(122, load_preset("categories"))
    assert (len(set(cap)), cap[-2:]) == (124, ("M1", "M2"))


@pytest.mark.parametrize(("effect", "found"), [(1.5, True), (0, False)])
def test_only_an_effect_can_be_decoded(tmp_path, effect, found):
    evaluation = evaluate(simulate(tmp_path, "oddball", 2, effect=effect), n_jobs=1)
    assert (evaluation.simulated, evaluation.results[0].overall.beats_chance) == (True, found)


def test_averages_of_both_phases_are_labelled_simulated(tmp_path):
    dataset = load_dataset(simulate(tmp_path, "imagery", 2, trials=50, averages=True))
    assert dataset.simulated
    assert {phase: len(own) for phase, own in dataset.trials.items()} == {"perception": 20, "imagery": 20}


def test_simulated_data_never_joins_other_data(tmp_path):
    (tmp_path / "notes.txt").write_text("A real study")
    with pytest.raises(UserError, match="not empty"):
        simulate(tmp_path, "oddball")


def test_cancelling_leaves_only_whole_runs(tmp_path):
    def cancel(what, done, total):
        if done:
            raise Cancelled

    with pytest.raises(Cancelled):
        simulate(tmp_path, "oddball", 40, progress=cancel)
    study = Study(tmp_path)
    assert 0 < len(study.runs()) < 40
    assert {run.metadata()["status"] for run in study.runs()} == {"finished"}
