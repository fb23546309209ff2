import pytest

from erpstudio.analysis.export.tables import OVERALL, evaluation_tables


def test_the_summary_has_the_figures_that_the_counts_give(evaluation):
    (row,) = evaluation_tables(evaluation)["summary"].records()
    assert (row["method"], row["split"], row["n"], row["n_rejected"]) == ("auto", "leave-participants-out", 60, 4)
    assert [row[name] for name in ("balanced_accuracy", "accuracy", "auc")] == pytest.approx([0.75, 0.8, 0.75])
    assert row["chance"] < row["balanced_accuracy_low"] < 0.75 < row["balanced_accuracy_high"]


def test_the_confusion_tells_true_from_predicted(evaluation):
    cells = evaluation_tables(evaluation)["confusion"].records(node=OVERALL)
    assert {(cell["true"], cell["predicted"]): cell["n"] for cell in cells} == {
        ("nontarget", "nontarget"): 36,
        ("nontarget", "target"): 4,
        ("target", "nontarget"): 8,
        ("target", "target"): 12,
    }


def test_each_class_and_each_participant_has_a_row(evaluation):
    tables = evaluation_tables(evaluation)
    (target,) = tables["classes"].records(node=OVERALL, **{"class": "target"})
    assert [target[name] for name in ("precision", "recall", "specificity")] == pytest.approx([0.75, 0.6, 0.9])
    assert [row["left_out"] for row in tables["left_out"].records()] == ["01", "02", "03", "04"]
