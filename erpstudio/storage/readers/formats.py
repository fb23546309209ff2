"""Telling a file's format from its name, its first bytes and the files beside it, without reading it."""

from pathlib import Path

READERS = {
    ".vhdr": "binary.brainvision",
    ".ahdr": "binary.brainvision",
    ".edf": "binary.edf",
    ".bdf": "binary.edf",
    ".gdf": "binary.edf",
    ".fif": "binary.fif",
    ".fif.gz": "binary.fif",
    ".set": "matlab.eeglab",
    ".cnt": "binary.cnt",
    ".mff": "binary.egi",
    ".raw": "binary.egi",
    ".cdt": "binary.curry",
    ".dap": "binary.curry",
    ".dat": "binary.bci2000",
    ".eeg": "binary.nihon",
    ".nedf": "binary.nedf",
    ".erp": "matlab.erplab",
    ".mat": "matlab.fieldtrip",
    ".xdf": "binary.xdf",
    ".xdfz": "binary.xdf",
    ".xdf.gz": "binary.xdf",
    ".avr": "text.besa",
    ".mul": "text.besa",
    ".easy": "text.recordings",
    ".csv": "text.recordings",
    ".tsv": "text.recordings",
    ".txt": "text.recordings",
}
"""For each ending, the module whose ``read(path, options)`` returns a `ParsedFile`."""
_SIGNATURES = {
    ".dat": (b"HeaderLen=", b"BCI2000V="),
    ".eeg": (b"EEG-1", b"EEG-2", b"QI-403A", b"DAE-2100"),
    ".raw": tuple(bytes([0, 0, 0, version]) for version in range(2, 8)),
    ".avr": (b"Npts",),
}
"""How the files that can be read begin, where several programs use one ending."""
PART_OF = {
    **dict.fromkeys((".eeg", ".vmrk", ".amrk", ".avg"), (".vhdr", ".ahdr")),
    ".dat": (".vhdr", ".dap"),
    ".seg": (".vhdr", ".cnt"),
    ".fdt": (".set",),
    ".evt": (".cnt",),
    ".rs3": (".dap",),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo"), (".cdt", ".dap")),
}
"""For the ending of a part of a recording, those of the file that it is opened by."""
_UNSUPPORTED = {
    ".avg": "Neuroscan's averages",
    ".avr": "ANT Neuro's averages",
    ".ov": "OpenViBE's stream format",
    ".lay": "Persyst's format",
    ".trc": "Micromed's format",
    ".e": "Nicolet's format",
    ".erd": "Natus's format",
    ".ebs": "the EBS format",
    ".mefd": "the MEF format",
    ".nwb": "the NWB format",
    ".poly5": "TMSi's Poly5 format",
    ".nxe": "Nexstim's format",
    ".acq": "BIOPAC's format",
    ".muse": "the Muse's own format",
    ".ses": "Net Station's session format",
    ".mffz": "a packed EGI recording",
    **dict.fromkeys((".foc", ".fsg", ".generic"), "BESA's binary format"),
    **dict.fromkeys((".ep", ".eph", ".sef"), "Cartool's format"),
    **dict.fromkeys((".lw5", ".lw6"), "Letswave's format"),
    **dict.fromkeys((".smr", ".smrx"), "Spike2's format"),
    **dict.fromkeys((".ns2", ".ns3", ".ns5"), "Blackrock's format"),
    **dict.fromkeys((".hdf5", ".h5"), "HDF5, as g.tec's recorder writes"),
    **dict.fromkeys((".npy", ".npz"), "NumPy's arrays"),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "a spreadsheet's own format"),
    **dict.fromkeys((".zip", ".7z", ".rar", ".tar.gz", ".edf.gz", ".bdf.gz", ".csv.gz", ".easy.gz"), "an archive"),
}
_ADVICE = {
    "an archive": "Unpack it first.",
    "a packed EGI recording": "Unpack it first.",
    "a spreadsheet's own format": "If it holds EEG, save it as CSV.",
}


def suffix_of(path: Path) -> str:
    """Return a file's ending in lower case, such as ``.edf`` or ``.fif.gz``."""
    return "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]).lower()


def sibling(path: Path, *suffixes: str) -> Path | None:
    """Return the first namesake of a file that has one of these endings, in either letter case."""
    stem = path.stem.removesuffix(".cdt")
    places = (path.with_name(stem + ending) for suffix in suffixes for ending in (suffix, suffix.upper()))
    return next((place for place in places if place.is_file()), None)


def is_bundle(path: Path) -> bool:
    """Tell whether a folder is one recording, as EGI's are."""
    return suffix_of(path) == ".mff" and path.is_dir()


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16).removeprefix(b"\xef\xbb\xbf").lstrip(b" ")
    except OSError:
        return b""


def reader_of(path: Path) -> str | None:
    """Return the module that reads a file, if any does."""
    suffix = suffix_of(path)
    if suffix in _SIGNATURES and not _first_bytes(path).startswith(_SIGNATURES[suffix]):
        return None
    return READERS.get(suffix)


def main_file(path: Path) -> Path:
    """Return the file that a recording is opened by, given any of its parts."""
    if is_bundle(path.parent):
        return path.parent
    if reader_of(path) or suffix_of(path) not in PART_OF:
        return path
    return sibling(path, *PART_OF[suffix_of(path)]) or path


def unsupported_format(path: Path) -> str | None:
    """Say what a file is and what to do with it, if it is in a format for EEG that no reader takes."""
    if reader_of(path) or main_file(path) != path:
        return None
    name = _UNSUPPORTED.get(suffix_of(path))
    if suffix_of(path) == ".eeg" and _first_bytes(path).startswith(b"Version 3"):
        name = "Neuroscan's epochs"
    if name is None:
        return None
    cure = _ADVICE.get(name, "If it holds EEG, export it as EDF, BrainVision or EEGLAB from the program that wrote it.")
    return f"{name}, which ERP Studio does not read. {cure}"
