"""Where the frozen program starts: as the command, the presenter, or a worker process."""

import multiprocessing
import os
import sys


def main() -> int:
    for name in ("stdout", "stderr"):  # a windowed program on Windows has none
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115
    multiprocessing.freeze_support()
    if sys.argv[1:] == ["--presenter"]:
        from stimuli.__main__ import main as present

        present()
        return 0
    from ui.cli.main import main as command

    return command()


if __name__ == "__main__":
    sys.exit(main())
