"""Finishing the runs that a crash left in a study, before or while another is recorded."""

from pathlib import Path

from erpstudio.errors import UserError
from erpstudio.storage.bids.study import Recovery, Study
from ui.cli.console import warn


def recover_interrupted(root: Path) -> None:
    """Finish each interrupted run, and say what it kept. A failure only warns."""
    study = Study(root)
    for run in study.interrupted():
        try:
            text = _describe(study.recover(run))
        except (UserError, OSError) as error:
            text = f"{run.name} was interrupted, and could not be finished. {error}"
        warn([text])


def _describe(recovery: Recovery) -> str:
    run = recovery.run
    if not recovery.seconds:
        return f"{run.name} was interrupted before its first sample, and is removed."
    text = f"{run.name} was interrupted. Its {recovery.seconds:.1f} s of EEG are kept, and its files are now finished."
    if recovery.seed is None or recovery.next_trial >= (recovery.n_trials or 0):
        return text
    return (
        f"{text} To go on, choose Resume it among the runs in the window, or run: erpstudio present "
        f'--protocol "{run.sourcedata("protocol.toml", make=False)}" '
        f"--seed {recovery.seed} --first-trial {recovery.next_trial}"
    )
