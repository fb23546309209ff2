"""BrainFlow's wheel carries every system's libraries; keep this one's."""

import sys

from PyInstaller.utils.hooks import collect_data_files, copy_metadata

_suffix = {"win32": "dll", "darwin": "dylib"}.get(sys.platform, "so*")
datas = collect_data_files("brainflow", includes=[f"lib/*.{_suffix}"], include_py_files=True) + copy_metadata(
    "brainflow"
)
