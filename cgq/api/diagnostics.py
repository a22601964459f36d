"""The function that the pickles of 0.1.0 look for in this module."""

from cgq.tables.diagnostics import diagnose

__all__ = ["diagnose"]
