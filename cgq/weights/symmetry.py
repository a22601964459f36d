"""A weight file's `symmetric` key, and the first checks that it is true."""

from contextlib import suppress

from gmpy2 import mpfr, mpq

from cgq.engine.measure import Support
from cgq.errors import InputError
from cgq.formula.accuracy import approximate
from cgq.formula.arithmetic import constant, evaluated_at
from cgq.formula.interpreter import FormulaError
from cgq.formula.values import sign
from cgq.weights.named.binding import Binding


def is_declared_symmetric(binding: Binding, support: Support) -> bool:
    """Tell whether the file says that it is symmetric, and refuse it if its support or density shows otherwise."""
    definition = binding.definition
    formula, judge = definition.formulas.get("symmetric"), binding.judge
    if formula is None or not judge.settle(lambda arithmetic: sign(binding.real(formula)(arithmetic))):
        return False  # if that is undecided, the table does without
    low, high = (end.standard for end in support)
    if judge.order(low, lambda arithmetic: -high(arithmetic)):
        raise InputError(f"{formula.origin}: the support is not symmetric about 0.")
    if "density" in definition.formulas:
        density, reach = binding.curve(definition.formulas["density"]), mpq(min(approximate(high), mpfr(3)))
        # Two arbitrary points catch a slip at once. A proof integrates both halves.
        for x in (reach * 3 / 17, reach * 11 / 13):
            with suppress(FormulaError):
                if judge.order(evaluated_at(density, constant(x)), evaluated_at(density, constant(-x))):
                    raise InputError(f"{formula.origin}: the density is not the same at x and -x.")
    return True
