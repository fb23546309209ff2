"""Model files: a zip of JSON, plain arrays and boosters' own formats. Nothing in one is run or unpacked to disk."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from erpstudio import __version__
from erpstudio.atomic import replacing, writing_to
from erpstudio.decoding.base import Task
from erpstudio.decoding.model import FittedDecoder, Model
from erpstudio.decoding.registry import get_method, is_installed
from erpstudio.errors import UserError, listing
from erpstudio.protocol.preprocessing import Format1Preprocessing, Preprocessing
from erpstudio.protocol.speller import Keyboard

FORMAT = 2
MAX_UNPACKED = 2 * 1024**3  # bytes; a judgement, which bounds the memory
_EPOCH_ROUNDING = 3  # samples by which a decoder's epoch may outlast its window; a judgement
_MANIFEST = "model.json"


def save_model(model: Model, path: Path | str) -> None:
    """Write a model file, which holds no pickle.

    Parameters
    ----------
    model : Model
        From `train` or `load_model`.
    path : path-like
        Any file there is replaced, but only once the new one is whole.
    """
    path = Path(path)
    members: dict[str, bytes] = {}
    manifest = {
        "format": FORMAT,
        "written_by": f"erpstudio {__version__}",
        "method": model.method,
        "paradigm": model.paradigm,
        "processing": model.processing.model_dump(mode="json"),
        "format_1_filter": model.processing.format_1_filter,
        "events": dict(model.events),
        "ignored": model.ignored,
        "simulated": model.simulated,
        "fingerprints": model.fingerprints,
        "keyboard": model.keyboard and model.keyboard.model_dump(mode="json"),
        "phases": {
            phase: {
                "task": fitted.decoder.task.model_dump(mode="json"),
                "options": {
                    key: value for key, value in fitted.decoder.get_params(deep=False).items() if key != "task"
                },
                "n_times": fitted.n_times,
                "n_trials": fitted.n_trials,
                "state": _pack(fitted.decoder.get_state(), members),
            }
            for phase, fitted in model.phases.items()
        },
    }
    with writing_to(f"the model to {path}"):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in {_MANIFEST: json.dumps(manifest, indent=1).encode(), **members}.items():
                archive.writestr(name, content)


def load_model(path: Path | str) -> Model:
    """Open a model file written by this release or any earlier one.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    Model
        For `predict` and `save_model`.

    Raises
    ------
    UserError
        If the file is damaged, is from a newer release, or needs a plug-in that is not installed.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise UserError(f"{path} unpacks to over {MAX_UNPACKED >> 30} GB, which no model does. Train it again.")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] > FORMAT:
                raise UserError(f"{path} was written by a newer ERP Studio. Update this one to open it.")
            if not is_installed(manifest["method"]):
                raise UserError(
                    f"{path} was trained with the method {listing([manifest['method']])}, which is not installed. "
                    "Install the package that adds it, or update ERP Studio."
                )
            return _read(manifest, archive)
    except OSError as error:
        cause = error.strerror or "it is damaged"
        raise UserError(f"Cannot open the model {path}: {cause}. Give a model that ERP Studio saved.") from error
    except _DAMAGE_ERRORS as error:
        raise UserError(f"{path} is not an ERP Studio model, or is damaged. Train one again.") from error


_DAMAGE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    RuntimeError,
)


def _read(manifest: dict[str, Any], archive: zipfile.ZipFile) -> Model:
    method = get_method(manifest["method"])
    kind = Format1Preprocessing if manifest["format"] == 1 or manifest["format_1_filter"] else Preprocessing
    processing = kind.model_validate(manifest["processing"])
    phases = {}
    unread = set(archive.namelist())
    for phase, stored in manifest["phases"].items():
        decoder = method.build(Task.model_validate(stored["task"])).set_params(**stored["options"])
        decoder.set_state(_unpack(stored["state"], archive, unread))
        phases[phase] = FittedDecoder(decoder, int(stored["n_times"]), int(stored["n_trials"]))
        spec = processing.epochs[phase]
        if not 0 < phases[phase].n_times <= (spec.tmax - spec.tmin) * decoder.task.sfreq + _EPOCH_ROUNDING:
            raise ValueError("the decoder's epoch is not the model's")
    if not phases:
        raise ValueError("no decoder")
    return Model(
        method=method.name,
        paradigm=manifest["paradigm"],
        processing=processing,
        phases=phases,
        events={str(key): str(value) for key, value in manifest["events"].items()},
        ignored=tuple(map(str, manifest["ignored"])),
        simulated=bool(manifest["simulated"]),
        fingerprints=tuple(map(str, manifest["fingerprints"])),
        keyboard=Keyboard.model_validate(manifest["keyboard"]) if manifest.get("keyboard") else None,
    )


def _pack(value: Any, members: dict[str, bytes]) -> Any:
    """Move arrays and bytes into members. Every dict is wrapped, so that no class name can pass for a reference."""
    if isinstance(value, np.ndarray):
        buffer = io.BytesIO()
        np.save(buffer, value, allow_pickle=False)
        members[name := f"arrays/{len(members)}.npy"] = buffer.getvalue()
        return {"array": name}
    if isinstance(value, bytes | bytearray):
        members[name := f"boosters/{len(members)}"] = bytes(value)
        return {"bytes": name}
    if isinstance(value, dict):
        return {"dict": {key: _pack(item, members) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_pack(item, members) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _unpack(value: Any, archive: zipfile.ZipFile, unread: set[str]) -> Any:
    if isinstance(value, list):
        return [_unpack(item, archive, unread) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "dict":
        return {key: _unpack(item, archive, unread) for key, item in content.items()}
    unread.remove(content)  # a member is read once, so the limit on size holds
    return archive.read(content) if kind == "bytes" else _read_array(archive.read(content))


def _read_array(content: bytes) -> Any:
    """Read an .npy from the bytes that are there, whatever size its header claims."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    try:
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    except (TokenError, SyntaxError) as error:  # NumPy lets these out of a header that is cut short
        raise ValueError("a damaged array header") from error
    return np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran else "C").copy()
