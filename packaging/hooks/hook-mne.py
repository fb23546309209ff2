"""MNE imports lazily, from its .pyi stubs."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

hiddenimports = collect_submodules("mne", lambda name: not name.startswith(("mne.gui", "mne.commands", "mne.conftest")))
datas = collect_data_files("mne", excludes=["data/helmets"]) + copy_metadata("mne")
