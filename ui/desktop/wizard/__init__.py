"""The six pages from an empty form to a running recording."""
