"""Enclosures for what the engine found, in ball arithmetic. docs/proof.md gives the argument."""
