"""ERP Studio: present stimuli, record EEG, average and decode it, all live.

What this package exports keeps working in every later release. Its submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from erpstudio.errors import UserError

if TYPE_CHECKING:
    from erpstudio.api import evaluate, make_decoder, predict, spell, train
    from erpstudio.decoding.adapters.pipeline import PipelineDecoder
    from erpstudio.decoding.base import Decoder
    from erpstudio.decoding.registry import Method
    from erpstudio.erp_api import average, behaviour, compare, measure, save_figure
    from erpstudio.paradigms import Response
    from erpstudio.storage.model_file import load_model, save_model

__version__ = "0.2.1"
__all__ = [
    "Decoder",
    "Method",
    "PipelineDecoder",
    "Response",
    "UserError",
    "average",
    "behaviour",
    "compare",
    "evaluate",
    "load_model",
    "make_decoder",
    "measure",
    "predict",
    "save_figure",
    "save_model",
    "spell",
    "train",
]
_MODULES = {
    "Decoder": "decoding.base",
    "Method": "decoding.registry",
    "PipelineDecoder": "decoding.adapters.pipeline",
    "Response": "paradigms",
    **dict.fromkeys(("average", "behaviour", "compare", "measure", "save_figure"), "erp_api"),
    "load_model": "storage.model_file",
    "save_model": "storage.model_file",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the window and the presenter start without scikit-learn."""
    if name not in __all__:
        raise AttributeError(f"module 'erpstudio' has no attribute {name!r}")
    return getattr(import_module(f"erpstudio.{_MODULES.get(name, 'api')}"), name)
