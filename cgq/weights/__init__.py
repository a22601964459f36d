"""Definitions, data files and modifiers, each turned into the measure that the engine takes."""
