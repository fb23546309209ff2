from erpstudio.paradigms.p300_speller import PARADIGM


def test_columns_and_rows_are_counted_from_the_top_left():
    assert PARADIGM.flash_groups(["ABC", "DEF"], scattered=False) == {
        "col/1": ("A", "D"),
        "col/2": ("B", "E"),
        "col/3": ("C", "F"),
        "row/1": ("A", "B", "C"),
        "row/2": ("D", "E", "F"),
    }


def test_a_repetition_that_would_begin_with_the_last_flash_is_drawn_again():
    draws = iter([["a", "b", "c"], ["c", "a", "b"], ["b", "c", "a"]])
    assert PARADIGM.flash_order(2, draws.__next__) == ["a", "b", "c", "b", "c", "a"]
