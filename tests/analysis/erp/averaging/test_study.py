"""The protocol that a study is read by."""

from erpstudio.analysis.erp.averaging.study import erp_request
from tests.analysis.erp.made import write_participant


def test_a_task_is_read_by_the_preset_whose_name_it_shortens(tmp_path):
    write_participant(tmp_path, "01", task="p300speller")
    assert erp_request([tmp_path]).protocol.paradigm == "p300-speller"
