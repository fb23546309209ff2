"""Arguments that tell what a file does not say."""

import argparse

from erpstudio.storage.reading import ReadOptions


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options for reading files."""


def reading_of(arguments: argparse.Namespace) -> ReadOptions:
    """Gather what `add_reading` added."""
    return ReadOptions()
