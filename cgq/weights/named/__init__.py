"""Weights given by formulas: definitions, the catalogue and expressions."""
