"""PsychoPy reads its preferences, fonts and version from files."""

from PyInstaller.utils.hooks import collect_data_files, copy_metadata

datas = collect_data_files("psychopy", excludes=["demos", "tests", "experiment", "iohub", "app/locale"])
datas += copy_metadata("psychopy")
