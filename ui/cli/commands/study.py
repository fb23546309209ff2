"""erpstudio study"""

import argparse
from pathlib import Path

from erpstudio.errors import UserError, listing
from erpstudio.storage.bids.changes import edits, moving, renaming
from erpstudio.storage.bids.sessions import ages_by_session, completion, run_date
from erpstudio.storage.bids.study import Study
from ui.cli.console import print_json, print_table, say


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.add_argument("study", type=Path, metavar="DIR")
        return action

    add("list", "list the runs").add_argument("--json", action="store_true", help="print JSON instead of text")
    details = add("set", "set a participant's age, sex, group or any other column")
    details.add_argument("code", metavar="CODE")
    details.add_argument("cells", nargs="+", type=_cell, metavar="COLUMN=VALUE", help="no value empties the cell")
    details.add_argument("--session", metavar="NAME", help="set the age at this session")
    code = add("rename", "correct a participant's code")
    code.add_argument("code", metavar="CODE")
    code.add_argument("new", metavar="NEW")
    session = add("rename-session", "rename a participant's session, or put their runs that have none into one")
    session.add_argument("code", metavar="CODE")
    session.add_argument("new", metavar="NEW")
    session.add_argument("--session", default="", metavar="NAME", help="(default: the runs in no session)")
    session.add_argument("--to", metavar="CODE", help="move it to this participant, if it has the wrong code")
    leaving = add("exclude", "leave participants or runs out of every analysis")
    leaving.add_argument("--reason", required=True, metavar="TEXT")
    for action in (leaving, add("include", "undo an exclusion")):
        action.add_argument("names", nargs="+", metavar="NAME", help="a participant's code, or a run's name or file")


def _cell(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write a column and its value, as in group=control, and not {text!r}")
    return column, value


def run(arguments: argparse.Namespace) -> None:
    study = Study(arguments.study)
    if not study.exists:
        raise UserError(f"{study.root} is not a study. Give the folder that holds dataset_description.json.")
    match arguments.action:
        case "list":
            _list(study, arguments.json)
        case "set" if arguments.session:
            if [column.casefold() for column, _ in arguments.cells] != ["age"]:
                raise UserError("Only the age is kept for each session. Set other columns without `session`.")
            edits.set_age(study, arguments.code, arguments.session, arguments.cells[0][1])
            say(f"Set the age of participant {arguments.code} at session {arguments.session}.")
        case "set":
            edits.set_details(study, arguments.code, dict(arguments.cells))
            say(f"Set {listing(dict(arguments.cells))} for participant {arguments.code}.")
        case "rename":
            new = renaming.rename_participant(study, arguments.code, arguments.new)
            say(f"Participant {arguments.code} is now {new}. Reports that were written before still have the old code.")
        case "rename-session" if arguments.to:
            to, new = moving.move_session(study, arguments.code, arguments.session, arguments.to, arguments.new)
            say(f"Those runs are now session {new} of participant {to}. Check the details of whoever is affected.")
        case "rename-session":
            new = renaming.rename_session(study, arguments.code, arguments.session, arguments.new)
            say(f"Those runs of participant {arguments.code} are now in session {new}.")
        case "exclude":
            say(f"Excluded {listing(edits.exclude(study, arguments.names, arguments.reason))}. No file is deleted.")
        case "include":
            say(f"No longer excluded: {listing(edits.include(study, arguments.names))}.")


def _list(study: Study, as_json: bool) -> None:
    exclusions, people, runs = study.exclusions(), study.enrolled(), study.all_runs()
    if not as_json:
        from erpstudio.analysis.export.display import FormattedTable

        rows = [
            [
                run.name,
                f"{when:%Y-%m-%d %H:%M}" if (when := run_date(run)) else "",
                completion(run).text,
                people[run.subject].group or "",
                exclusions.reason(run),
            ]
            for run in runs
        ]
        headings = ["Run", "Date", "Completed", "Group", "Excluded because"]
        print_table(f"Runs in {study.root}", FormattedTable(headings, [False] * len(headings), rows))
        return
    ages = {code: ages_by_session(runs, person) for code, person in people.items()}
    records = [
        {
            "name": run.name,
            "participant": run.subject,
            "session": run.session or None,
            "age": ages[run.subject][run.session],
            "task": run.task,
            "run": run.number,
            "date": when.isoformat(timespec="seconds") if (when := run_date(run)) else None,
            "completed": completion(run).completed,
            "excluded": exclusions.reason(run) or None,
        }
        for run in runs
    ]
    print_json({"participants": {code: person.cells() for code, person in people.items()}, "runs": records})
