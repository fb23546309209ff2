"""The ERP analysis that `erpstudio` exports. It mirrors the command line, and takes only plain values."""

from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import ValidationError

from erpstudio.analysis.erp.averaging.conditions import Conditions, require_classes
from erpstudio.analysis.erp.averaging.erps import Erps, average_erps
from erpstudio.analysis.erp.averaging.study import erp_request
from erpstudio.analysis.erp.cleaning.settings import FLAGS, Cleaning, read_cleaning, saved_cleaning
from erpstudio.analysis.erp.measuring.behaviour import behaviour_records
from erpstudio.analysis.erp.measuring.components import Polarity
from erpstudio.analysis.erp.measuring.measures import Measurement, measure_erps
from erpstudio.analysis.erp.output.averages import save_averages
from erpstudio.analysis.erp.output.script import save_script
from erpstudio.analysis.erp.statistics.analysis import run_tests
from erpstudio.analysis.erp.statistics.clusters import PERMUTATIONS
from erpstudio.api_settings import Inputs, events_in, paths_in, request_of, warn
from erpstudio.errors import UserError
from erpstudio.protocol.preprocessing import as_reference
from erpstudio.storage.readers.options import as_names, read_options


def average(inputs: Inputs, *, out: str | PathLike[str] | None = None, **settings: Any) -> dict[str, list[Any]]:
    """Clean and average, as ``erpstudio average`` does, for one phase.

    Parameters
    ----------
    inputs : path-like or list of path-like
        Files, folders or BIDS studies.
    out : path-like, optional
        A folder in which to save each participant's FIF file.
    **settings
        Named as the command's flags: paradigm, protocol and events; cleaning, high_pass, low_pass, rereference, epoch,
        baseline, bad_channels, eyes, reject, step and flat; join and difference (each a dict from a new name to
        classes), correct, where, by, lock, responses and phase; and those of `train` for reading files.

    Returns
    -------
    dict
        From each participant to a list of `mne.Evoked`, whose comments name the classes.
    """
    import mne

    erps = _erps(inputs, settings)
    warn(erps.warnings)
    with TemporaryDirectory() as scratch:
        paths = save_averages(erps, Path(out or scratch))
        return {who: mne.read_evokeds(path, verbose="error") for who, path in paths.items()}


def measure(
    inputs: Inputs,
    *,
    channels: str | Sequence[str] | None = None,
    window: tuple[float, float] | None = None,
    component: str | None = None,
    polarity: Polarity | None = None,
    classes: Sequence[str] = (),
    script: str | PathLike[str] | None = None,
    **settings: Any,
) -> list[dict[str, Any]]:
    """Return the rows that ``erpstudio measure`` writes, one for each participant and class.

    Parameters
    ----------
    inputs, **settings
        As for `average`.
    channels : str or list of str
        Several are averaged as a region.
    window : (float, float)
        In seconds.
    component : str, optional
        Such as ``"N170"``. It supplies whichever of the channels, window and polarity are not given.
    polarity : {"positive", "negative"}, optional
        Of the peak and the area.
    classes : list of str, optional
        By default, all.
    script : path-like, optional
        Where to save an MNE script that gives the same mean amplitudes.

    Returns
    -------
    list of dict
        Keyed by the table's columns, ready for `pandas.DataFrame`.
    """
    measurement = Measurement.of(component, as_names(channels), window, polarity)
    erps = _erps(inputs, settings)
    warn(erps.warnings)
    records = measure_erps(erps, measurement, as_names(classes))
    if script:
        save_script(Path(script), erps, [measurement])
    return records


def behaviour(inputs: Inputs, **settings: Any) -> list[dict[str, Any]]:
    """Return accuracy and reaction time, as ``erpstudio measure --behaviour`` writes them.

    Parameters
    ----------
    inputs, **settings
        As for `average`.

    Returns
    -------
    list of dict
        One for each participant and class; none if the files hold no responses.
    """
    erps = _erps(inputs, settings)
    warn(erps.warnings)
    return behaviour_records(erps)


def save_figure(
    inputs: Inputs,
    out: str | PathLike[str],
    *,
    channels: str | Sequence[str],
    classes: Sequence[str] = (),
    window: tuple[float, float] | None = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    negative_up: bool = False,
    maps: int = 0,
    **settings: Any,
) -> None:
    """Draw the grand averages for print, as ``erpstudio measure --figure`` does.

    Parameters
    ----------
    inputs, channels, classes, **settings
        As for `measure`.
    out : path-like
        Its suffix gives the format: ``.svg``, ``.pdf`` or ``.png``.
    window, xlim : (float, float), optional
        The stretch to shade, and the time axis, in seconds.
    ylim : (float, float), optional
        The voltage axis, in µV.
    negative_up : bool
        Turn the voltage axis over.
    maps : int
        How many scalp maps to add in a row.
    """
    from erpstudio.analysis.report import erp_figure

    erp_figure.check_figure_path(Path(out))
    erps = _erps(inputs, settings)
    warn(erps.warnings)
    if classes:
        require_classes(as_names(classes), erps.waves)
    options = erp_figure.FigureOptions(as_names(channels), as_names(classes), window, xlim, ylim, negative_up, maps)
    erp_figure.save_figure(Path(out), erps, options)


def compare(
    inputs: Inputs,
    classes: Sequence[str],
    *,
    channels: str | Sequence[str] | None = None,
    window: tuple[float, float] | None = None,
    component: str | None = None,
    polarity: Polarity | None = None,
    measure: str | None = None,
    groups: str = "",
    clusters: bool = False,
    permutations: int = PERMUTATIONS,
    decode: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Test a difference, and return the dict that ``erpstudio compare --json`` prints.

    Parameters
    ----------
    inputs, channels, window, component, polarity, **settings
        As for `measure`.
    classes : list of str
        Two, of which the second is subtracted; or one, to test against zero or between groups.
    measure, groups, clusters, permutations, decode
        As the command's flags.

    Returns
    -------
    dict
        The results of the tests that were asked for.
    """
    measurement = (
        Measurement.of(component, as_names(channels), window, polarity) if component or channels or window else None
    )
    tests: dict[str, Any] = {"measure": measure, "groups": groups, "clusters": clusters, "decode": decode}
    return run_tests(
        _erps(inputs, settings), as_names(classes), measurement, **tests, permutations=permutations
    ).as_json()


def _erps(inputs: Inputs, settings: dict[str, Any]) -> Erps:
    paths, file = paths_in(inputs), settings.pop("cleaning", None)
    flags = {name: settings.pop(name) for name in FLAGS if name in settings}
    flags["rereference"] = as_reference(flags.get("rereference"))
    try:
        cleaning = (read_cleaning(Path(file)) if file else saved_cleaning(paths) or Cleaning()).with_flags(flags)
    except ValidationError as error:
        problem = error.errors()[0]
        name = next(flag for flag, field in FLAGS.items() if field == problem["loc"][0])
        raise UserError(f"`{name}` cannot be {flags[name]!r}. {problem['msg']}.") from error
    chosen = {one.name: settings.pop(one.name) for one in fields(Conditions) if one.name in settings}
    chosen["responses"] = as_names(chosen.get("responses", ()))
    if isinstance(chosen.get("where"), str):
        chosen["where"] = [chosen["where"]]
    paradigm, protocol, events = (settings.pop(name, None) for name in ("paradigm", "protocol", "events"))
    reading = read_options(settings, paths)
    if paradigm or protocol:
        request = request_of(paths, paradigm, protocol, events=events, **settings)
    else:
        request = erp_request(paths, events_in(events), reading)
    return average_erps(request, cleaning, Conditions(**chosen))
