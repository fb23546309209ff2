"""BrainFlow's wheel carries every system's libraries; keep this one's. ONNX serves only its own classifiers."""

import sys

from PyInstaller.utils.hooks import collect_dynamic_libs, copy_metadata

_pattern = {"win32": "*.dll", "darwin": "*.dylib"}.get(sys.platform, "*.so")
_found = collect_dynamic_libs("brainflow", search_patterns=[_pattern])
binaries = [entry for entry in _found if "onnxruntime" not in entry[0] and "raspberry" not in entry[0]]
datas = copy_metadata("brainflow")
