"""The degree up to which a rule is known to be exact."""

from gmpy2 import mpq

from cgq.engine.coefficients import closed
from cgq.engine.measure import ClosedForms, Measure
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.formula.arithmetic import Arithmetic
from cgq.formula.interpreter import FormulaError
from cgq.formula.judge import Judge
from cgq.formula.values import sign


def degree(problem: RuleProblem, judge: Judge) -> int:
    """Return the degree that the kind of rule promises, or more where exact arithmetic or symmetry shows it."""
    measure, shape = problem.measure, problem.shape
    try:
        available = _available(problem, judge)
        if measure.closed and (found := problem.exact.degree(available)) is not None:
            return max(found, shape.least_degree)
        # A symmetric rule for a symmetric weight gets the next odd power right too.
        return shape.least_degree + (
            shape.moments % 2 == 1 and available > shape.moments and shape.shares(centre_of(problem, judge))
        )
    except FormulaError:  # the formula has no value at the further moments
        return shape.least_degree


def _available(problem: RuleProblem, judge: Judge) -> int:
    """Return how many moments are known to exist, of the 2n that a rule could match."""
    measure, shape = problem.measure, problem.shape
    finite = problem.step_one.finite_moments()
    bounds = (2 * shape.n, 2 * (measure.points or shape.n), finite, measure.listed_moments)
    available = int(min(bound for bound in bounds if bound is not None))
    forms = _direct_forms(measure)
    if forms is None or finite is not None or forms.listed is not None or len(measure.support.finite_ends()) == 2:
        return available

    # A formula goes on giving numbers past the last moment that converges, and 0 for every odd one.
    # An odd moment exists if the next does, and a formula shows that one does not by a pole or a wrong sign.
    def next_is_positive(arithmetic: Arithmetic) -> bool:
        series = forms.recurrence or forms.moments
        assert series is not None
        return sign(series(arithmetic, shape.moments + (1 if forms.recurrence else 2))[-1]) >= 0

    unread = shape.moments % 2 == 1 and available > shape.moments
    return shape.moments if unread and not judge.settle(next_is_positive) else available


def _direct_forms(measure: Measure) -> ClosedForms | None:
    """Return the closed forms, less a recurrence that would need thousands of bits to say what the moments do."""
    forms = measure.closed
    return forms._replace(recurrence=None) if forms and forms.feeds_back and forms.moments else forms


def centre_of(problem: RuleProblem, judge: Judge, more: int = 1) -> mpq | None:
    """Return the weight's centre, as far as the rule's moments and so many more show one."""
    measure, shape, forms = problem.measure, problem.shape, _direct_forms(problem.measure)
    centre = measure.centre
    if centre is None and forms is not None:
        centre = judge.settle(lambda arithmetic: closed.centre(forms, arithmetic, shape.moments + more))
    return centre
