"""Keeping users' text as text in tables that a spreadsheet may open."""

import re


def text_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Plain numbers stay as they are."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs and not re.fullmatch(r"[+-]?\d+(\.\d+)?", text) else text
