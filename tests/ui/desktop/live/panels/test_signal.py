from tests.ui.desktop.live.scripted import ScriptedSession


def test_each_flicker_frequency_is_ruled_in_its_colour(watch):
    view = watch(session := ScriptedSession("ssvep"))
    session.begin()
    session.play(3)
    view.flush()
    marks = view.docks["flicker"].panel.chart._item.marks
    ruled = {mark.text: (mark.value, mark.colour) for mark in marks if mark.until is None and not mark.short}
    assert [ruled[f"{hz}Hz"] for hz in (10, 12)] == [(hz, view.model.colours[f"{hz}Hz"]) for hz in (10, 12)]
