"""The live view. State lives in `model` and `results`, which know nothing of Qt; the widgets only show it."""
