"""Opening a BrainFlow board with its options and settings."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from erpstudio.acquisition.boards.catalogue import Board, find_board, load_brainflow
from erpstudio.acquisition.devices.boards import find_family
from erpstudio.errors import UserError, listing
from erpstudio.processing.signal import Array

_BUFFER_SECONDS = 120  # how long a stalled reader loses nothing; a judgement, which costs memory
_CURES = {
    "UNABLE_TO_OPEN_PORT_ERROR": "Check the port's name, that no other program has it open, and that you may use it.",
    "PORT_ALREADY_OPEN_ERROR": "Close the other program that uses it.",
    "ANOTHER_BOARD_IS_CREATED_ERROR": "It is already in use here: stop the other recording or signal check.",
    "INVALID_ARGUMENTS_ERROR": "Check its options against BrainFlow's list of supported boards.",
}


def _input_parameters(board: Board, options: Mapping[str, str]) -> Any:
    parameters = load_brainflow().BrainFlowInputParams()
    known = [*board.family.settings, "config", *vars(parameters)]
    if unknown := sorted(set(options) - set(known)):
        raise UserError(f"The {board.name} board has no option {listing(unknown)}. It has {listing(known, 30)}.")
    if missing := [key for key in board.required if key not in options]:
        raise UserError(f"The {board.name} board needs the option {listing(missing)}. Set it and try again.")
    if "file" in board.required and not Path(options["file"]).is_file():
        raise UserError(f"There is no file {options['file']} to play back. Check the spelling.")
    for key in options.keys() & vars(parameters).keys():
        text = options[key]
        value: str | int = text
        if key == "master_board":
            if not (master := find_board(text)).n_channels:
                raise UserError(f"{text} cannot be the master_board. Name the board that recorded the data.")
            value = master.id
        elif isinstance(getattr(parameters, key), int):
            if not (text.isdecimal() and len(text) < 10):
                raise UserError(f"The option {key} must be a whole number, not {text}.")
            value = int(text)
        setattr(parameters, key, value)
    return parameters


def _commands(board: Board, options: Mapping[str, str]) -> list[str]:
    """Return what is sent to the board for its settings, and then the user's own commands."""
    commands = []
    for key, choices in board.family.settings.items():
        if key in options and options[key] not in choices:
            raise UserError(
                f"The {board.name} board has no {key} {options[key]}. Choose one of {listing(choices, 20)}."
            )
        if key in options:
            commands.append(choices[options[key]])
    return commands + [command.strip() for command in options.get("config", "").split(";") if command.strip()]


class BoardSession:
    """One board, which can be opened again after it has been released."""

    def __init__(self, text: str, options: Mapping[str, str]) -> None:
        self.board, brainflow = find_board(text), load_brainflow()
        self.error: type[Exception] = brainflow.BrainFlowError
        options = {key: value.strip() for key, value in options.items() if value.strip()}
        parameters, self._commands = _input_parameters(self.board, options), _commands(self.board, options)
        self.facts = brainflow.BoardShim.get_board_descr(self.board.id if self.board.sfreq else parameters.master_board)
        self.family = find_family(self.facts["name"])
        """Of the board that took the samples, where this one only passes them on."""
        self.sfreq = float(options.get("rate", self.facts["sampling_rate"]))
        self.shim = brainflow.BoardShim(self.board.id, parameters)

    def open(self, *commands: str) -> None:
        """Connect, send the settings and any further commands, and start the stream. Raises BrainFlow's `error`."""
        self.shim.prepare_session()
        try:
            for command in (*self._commands, *commands):
                self.send(command)
            self.shim.start_stream(round(_BUFFER_SECONDS * self.sfreq))
        except (self.error, UserError):
            self.release()
            raise

    def send(self, command: str) -> None:
        """Configure the board."""
        try:
            answer = self.shim.config_board(command)
        except UnicodeDecodeError:  # it was sent, and the answer was mixed with samples
            return
        except self.error as error:
            answer = f"Failure: {self._code(error)}"
        if answer.startswith("Failure"):  # as OpenBCI's firmware says it
            raise UserError(
                f"The {self.board.name} board refused the command {command} ({answer.strip('$ ')}). "
                "Check that this model offers that setting."
            )

    def take(self) -> Array | None:
        """Return (n_rows, n_samples) that have arrived, if any have."""
        with contextlib.suppress(self.error):  # as good as silence
            if self.shim.get_board_data_count() and (data := self.shim.get_board_data()).size:
                return np.asarray(data)
        return None

    def release(self) -> None:
        """Disconnect."""
        with contextlib.suppress(self.error):  # a board that has gone cannot be told to stop
            if self.shim.is_prepared():
                self.shim.release_session()

    def close(self) -> None:
        """Disconnect for good."""
        self.release()
        self._disown()

    @contextlib.contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn BrainFlow's failure to open the board into a message with its cure."""
        try:
            yield
        except self.error as error:
            self._disown()
            code = self._code(error)
            cure = _CURES.get(code, "Check that it is switched on, charged, in range and not used by another program.")
            raise UserError(f"The {self.board.name} board could not be opened ({code}). {cure}") from None
        except UserError:
            self._disown()
            raise

    def _disown(self) -> None:
        """Keep BrainFlow's object, when it is collected, from ending another's session with the same board."""
        self.shim.is_prepared = lambda: False

    @staticmethod
    def _code(error: Any) -> str:
        return str(load_brainflow().BrainFlowExitCodes(error.exit_code).name)
