import json

from ui.cli.console import print_json, say


def test_warnings_and_notes_name_flags_and_the_users_own_text_stays(capsys):
    print_json({"warnings": ("Give `rate`.",), "results": [{"notes": ["Widen `window`."], "classes": ["`face`"]}]})
    expected = {"warnings": ["Give --rate."], "results": [{"notes": ["Widen --window."], "classes": ["`face`"]}]}
    assert json.loads(capsys.readouterr().out) == expected
    say("Use `split` time, or `events_file`.")
    assert capsys.readouterr().out == "Use --split time, or --events-file.\n"
