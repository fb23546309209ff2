import pytest

from erpstudio.errors import UserError
from erpstudio.storage.readers.options import read_options, using


def test_settings_are_taken_as_users_type_them():
    options = read_options({"bads": "T7, T8", "types": {"EXG1": "EOG"}, "decimal": "comma", "stream": 2}, [])
    assert (options.bads, options.ch_types) == (("T7", "T8"), {"EXG1": "eog"})
    assert (options.decimal_mark, options.stream) == (",", "2")
    in_job = using(["EXG2"], options)
    assert (in_job.in_use, in_job.bads, options.in_use) == (("EXG2",), ("T7", "T8"), ())


@pytest.mark.parametrize("name", ["in_use", "sfreq", "ch_types"])
def test_only_the_documented_settings_can_be_given(name):
    with pytest.raises(UserError, match=f"`{name}`.*no such setting"):
        read_options({name: ()}, [])
