from erpstudio.analysis.export.display import along, show, verdict


def test_cells_are_worded_and_empty_columns_and_an_only_phase_are_left_out():
    auc = {"auc": 0.8126, "auc_low": 0.701, "auc_high": 0.924}
    records = [
        {"method": "auto", "phase": "stimulus", "chance": 0.25, "p_value": None, **auc},
        {"method": "cca", "phase": "stimulus", "chance": 0.25, "p_value": None},
    ]
    table = show(records, ("method", "phase", "chance", "auc", "p_value"))
    assert (table.headings, table.numeric) == (["Method", "Chance", "AUC"], [False, True, True])
    assert table.rows == [["auto", "25.0%", "0.813 (0.70–0.92)"], ["cca", "25.0%", "–"]]


def test_the_verdict_gives_the_score_its_standing_and_the_rejected_trials(evaluation):
    text = verdict(evaluation.results[0])
    assert text.startswith("Balanced accuracy is 75.0% (")
    assert text.endswith("), above chance (50.0%), on 60 trials, 4 rejected ones among them.")


def test_a_measure_with_two_names_gives_the_one_for_an_axis():
    assert along("splits (over electrodes); evidence (over time)", "time") == "evidence"
    assert along("permutation importance", "time") == "permutation importance"
