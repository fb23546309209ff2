from erpstudio.analysis.erp.run_quality import run_quality
from erpstudio.protocol.loading import load_preset
from tests.analysis.studies import write_run


def test_quality_names_the_electrode_behind_rejections(tmp_path):
    quality = run_quality(write_run(tmp_path / "a_raw.fif", apart=2, spikes=3), load_preset("oddball"))
    assert (quality.n_trials, quality.culprits, quality.summary) == (40, ("Fz",), "3 of 40 epochs rejected")
