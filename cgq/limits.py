"""The largest inputs that cgq accepts.

They turn a slip, such as an extra zero, into a refusal at once. Each lies about where a job would take an hour or a
few gigabytes, or far beyond any real input.
"""

NODES = 10_000
CLASSICAL_NODES = 1_000_000
"""For a rule that is found in O(n), from its weight's equation."""
PATTERSON_NODES = 1023
"""Its time grows as n^4 or more: this size takes minutes."""
POLYNOMIALS = 1_000
"""Their table has half a million rows."""
DIGITS = 10_000
BITS = 1_000_000
LEVELS = 100
JOBS = 1024

FORMULA_CHARACTERS = 10_000
FORMULA_DEPTH = 100
PARTS = 1_000
"""Weights in an expression, with those of the files that it calls."""
COPIES = 10**18
"""Independent copies in a sum. Their number costs no time."""
PIECES = 100_000
SUM_TERMS = 100_000
DECIMAL_EXPONENT = 100_000
"""A typed number is stored exactly, so its exponent costs memory."""

DATA_ROWS = 10_000_000
DATA_BYTES = 2 * 1024**3
UNPACKED_BYTES = 256 * 1024**2
"""For compressed and binary files. Unpacking so much takes a few seconds."""
LINE_BYTES = 64 * 1024**2
CELL_CHARACTERS = 1_000_000
DEFINITION_BYTES = 1024**2
DISCRETE_POINTS = 100_000
"""Points summed to truncate a discrete law."""

GRID_ROWS = 2_000_000
GRID_ENTRIES = 50_000_000
"""Rows times columns. As text they take a gigabyte or two."""
GRID_DEGREE = 255
AXES = 1000
CORRELATED_AXES = 200

FAMILY_RULES = 200_000
"""True rules computed for one family. So many of the cheapest take a quarter of an hour."""
FAMILY_BYTES = 256 * 1024**2

SWEEP_RULES = 100_000
