"""All that the proof knows of each function: a row of facts, or a definition from functions that have rows.

A function with neither cannot be proved. The tests hold every fact against mpmath. DLMF is the
Digital Library of Mathematical Functions.
"""

from collections.abc import Sequence

from flint import arb

from cgq.enclosure.functions import bessel, elementary, gammas, hypergeometric, of_parameters
from cgq.enclosure.functions.row import formula_value
from cgq.enclosure.terms import Number, ball_of

PRIMITIVES = elementary.ROWS | gammas.ROWS | bessel.ROWS | hypergeometric.ROWS | of_parameters.ROWS
DEFINITIONS = elementary.DEFINITIONS | gammas.DEFINITIONS | bessel.DEFINITIONS | hypergeometric.DEFINITIONS


def evaluate(name: str, parameters: Sequence[Number], x: arb) -> arb:
    """Return a primitive's value on a ball. It is not finite outside the domain."""
    if name in PRIMITIVES and (value := PRIMITIVES[name].value) is not None:
        return value(*map(ball_of, parameters), x)
    return formula_value(name, parameters, x)
