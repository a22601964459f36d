"""The functions of the formula language. Each is one `Function` record, in the module of its family.

A function that is a formula in others needs only its record's `rule`, as `hypot` shows. A new primitive also
says how MPFR and FLINT compute it, as `erf` and `besselk` show, and needs a row in cgq.enclosure.functions to be
bounded over an interval. The tests ask for its true values, and for its name in docs/weight-files.md.
"""

from cgq.formula.functions import distributions, gamma_family, higher, transcendental  # noqa: F401
from cgq.formula.functions.algebraic import floor, power
from cgq.formula.functions.record import CONSTANTS, FUNCTIONS, LARGEST_ORDER, call, named_constant

__all__ = ["CONSTANTS", "FUNCTIONS", "LARGEST_ORDER", "call", "floor", "named_constant", "power"]
