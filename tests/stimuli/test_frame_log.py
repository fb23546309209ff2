from stimuli.frame_log import Flip, FrameLog


def test_flips_are_appended_in_milliseconds_under_one_header(tmp_path):
    log = FrameLog(path := tmp_path / "frames.tsv", print)
    for flip in (Flip(1.5, "stimulus", 0, 2, 0.0012, 0.0003), Flip(2.0, "blank")):
        log.add(flip)
        log.save()
    assert [line.split("\t") for line in path.read_text().splitlines()] == [
        ["time", "scene", "trial", "dropped_before", "draw_ms", "marker_ms"],
        ["1.500000", "stimulus", "0", "2", "1.200", "0.300"],
        ["2.000000", "blank", "n/a", "0", "0.000", "n/a"],
    ]


def test_a_log_that_cannot_be_written_only_warns(tmp_path):
    warnings = []
    log = FrameLog(tmp_path / "gone" / "frames.tsv", warnings.append)
    log.add(Flip(1.0, "blank"))
    log.save()
    assert len(warnings) == 1 and "frame log cannot be written" in warnings[0]
