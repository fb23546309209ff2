"""ERP Studio: present stimuli, record EEG, average and decode it, all live.

What this package exports keeps working in every later release. Its submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from erpstudio.errors import UserError

if TYPE_CHECKING:
    from erpstudio.api import evaluate, make_decoder, predict, train
    from erpstudio.storage.model_file import load_model, save_model

__version__ = "0.1.0"
__all__ = ["UserError", "evaluate", "load_model", "make_decoder", "predict", "save_model", "train"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the window and the presenter start without scikit-learn."""
    if name not in __all__:
        raise AttributeError(f"module 'erpstudio' has no attribute {name!r}")
    return getattr(import_module("erpstudio.storage.model_file" if name.endswith("_model") else "erpstudio.api"), name)
