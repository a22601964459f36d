"""The functions of the formula language. Each is one `Function` record, in the module of its family."""

from cgq.formula.functions import distributions, gamma_family, higher, transcendental  # noqa: F401
from cgq.formula.functions.algebraic import floor, power
from cgq.formula.functions.record import CONSTANTS, FUNCTIONS, LARGEST_ORDER, call, named_constant

__all__ = ["CONSTANTS", "FUNCTIONS", "LARGEST_ORDER", "call", "floor", "named_constant", "power"]
