"""The classes that the pickles of 0.1.0 look for in this module."""

from cgq.tables.results import Diagnostics, Frozen, LevelReport, Moments, Recurrence, Rule, WeightInfo

__all__ = ["Diagnostics", "Frozen", "LevelReport", "Moments", "Recurrence", "Rule", "WeightInfo"]
