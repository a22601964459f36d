"""Patterson rules and grids by the textbook formulas in mpmath, and random requests to hold against them."""

import itertools
import math
from decimal import Decimal
from functools import cache

import mpmath as mp
from known_moments import FAMILIES, expansion
from reference import assert_rounded, number, power_error

import cgq

WORKING_DIGITS = 220
_SAME = 130
"""The reference takes numbers that share this many digits to be equal."""
_FURTHER = (
    ("poisson", {"mean": "2"}),
    ("binomial", {"trials": "30", "p": "0.5"}),
    ("beta", {"a": "3", "b": "3"}),
    ("laguerre", {"alpha": "0"}),
    *[(name, {}) for name in ("normal", "legendre", "uniform", "chebyshev-t", "chebyshev-u") * 4],
)
"""Weights whose rules have short or common nodes, which is where zeros and ties come from."""
AXES = [*((name, family.typical) for name, family in FAMILIES.items()), *_FURTHER]


def patterson(moment, stages):
    """Return rows of node, weight and stage; or None unless every stage's nodes are fixed, real and distinct."""
    moments, rows = [mp.mpf(moment(r)) for r in range(2 * stages[-1] - (0, *stages)[-2])], []
    polynomial = [mp.mpf(1)]
    for size in stages:
        m = size - len(rows)
        terms = [[c * moments[i + j] for i, c in enumerate(polynomial)] for j in range(2 * m)]
        signed = [_cancelled(row) for row in terms]
        try:
            hankel = mp.matrix([signed[i : i + m] for i in range(m)])
            if mp.cond(hankel) > mp.mpf(10) ** _SAME:
                return None
        except ZeroDivisionError, TypeError:
            return None
        lower = mp.lu_solve(hankel, [-value for value in signed[m:]])
        found = mp.eig(_companion(lower), right=False) if m > 1 else [-lower[0]]
        if any(abs(mp.im(x)) > mp.mpf(10) ** -60 for x in found):
            return None
        for x in map(mp.re, found):
            polynomial = [a - x * b for a, b in zip([0, *polynomial], [*polynomial, 0])]
            rows.append((mp.chop(x, mp.mpf(10) ** -_SAME), size))
        rows.sort()
        if any(b - a < mp.mpf(10) ** -60 for (a, _), (b, _) in itertools.pairwise(rows)):
            return None
    weights = mp.lu_solve([[x**r for x, _ in rows] for r in range(len(rows))], moments[: len(rows)])
    return [(x, mp.chop(w, moments[0] * mp.mpf(10) ** -_SAME), size) for (x, size), w in zip(rows, weights)]


def _companion(lower):
    matrix = mp.zeros(len(lower))
    for i, c in enumerate(lower):
        matrix[i, len(lower) - 1] = -c
        if i:
            matrix[i, i - 1] = 1
    return matrix


def _cancelled(terms):
    total = mp.fsum(terms)
    return total if abs(total) > mp.fsum(terms, absolute=True) * mp.mpf(10) ** -_SAME else mp.mpf(0)


@cache
def gauss(moment, n):
    return [row[:2] for row in patterson(moment, [n])]


def smolyak(levels):
    """Return the combination of each axis's rules, level by level, as sorted points and their weights."""
    d, top, terms = len(levels), len(levels[0]) - 1, {}
    for chosen in itertools.product(range(top + 1), repeat=d):
        if 0 <= (rest := top - sum(chosen)) < d:
            for pairs in itertools.product(*(rules[level] for rules, level in zip(levels, chosen))):
                point = [x for x, _ in pairs]
                entry = terms.setdefault(tuple(Decimal(mp.nstr(x, _SAME - 20)) for x in point), (point, []))
                entry[1].append((-1) ** rest * math.comb(d - 1, rest) * mp.fprod(w for _, w in pairs))
    return [(point, weight) for _, (point, parts) in sorted(terms.items()) if (weight := _cancelled(parts))]


def nested_levels(moment, sizes, top):
    """Return for each level the smallest of some Patterson rules that has its degree."""
    rules = [[row[:2] for row in patterson(moment, sizes[: i + 1])] for i in range(len(sizes))]

    def is_exact(rule, degree):
        return not any(_cancelled([*(w * x**r for x, w in rule), -moment(r)]) for r in range(degree + 1))

    return [next(rule for rule in rules if is_exact(rule, 2 * level + 1)) for level in range(top + 1)]


def assert_grid(grid, moments, n=None, mean=None, cov=None):
    """Assert that a grid is the correctly rounded one for its axes' moment functions."""
    with mp.workdps(WORKING_DIGITS):
        top = grid.degree // 2
        if n:
            levels = [[gauss(moment, size)] for moment, size in zip(moments, n)]
        elif grid.kind == "nested" and grid.dim > 1:
            levels = [nested_levels(moment, sizes, top) for moment, sizes in zip(moments, grid.sizes)]
        else:
            levels = [[gauss(moment, level + 1) for level in range(top + 1)] for moment in moments]
        rows = smolyak(levels)
        factor = mp.cholesky(mp.matrix([list(map(number, row)) for row in cov])) if cov else mp.eye(grid.dim)
        for j in range(grid.dim):
            shift = number(mean[j]) if mean else 0
            truths = [_cancelled([shift, *(factor[j, i] * z for i, z in enumerate(point))]) for point, _ in rows]
            assert_rounded(grid.columns[f"x{j + 1}"], truths, grid.digits)
        assert_rounded(grid.columns["weight"], [weight for _, weight in rows], grid.digits)


def assert_patterson(rule, rows):
    assert_rounded(rule.columns["node"], [row[0] for row in rows], rule.digits)
    assert_rounded(rule.columns["weight"], [row[1] for row in rows], rule.digits)
    assert rule.columns["stage"] == tuple(str(row[2]) for row in rows)


def random_axis(random):
    """Return a weight expression and its moment function."""
    placed = random.choice(("0", "1", "-3/2", "100")), random.choice(("1", "2", "-1/2", "0.1"))
    return _axis(random.randrange(len(AXES)), placed if random.random() < 0.25 else ())


@cache
def _axis(index, placed):
    name, parameters = AXES[index]
    own, arguments = FAMILIES[name].moments(parameters), parameters | dict(zip(("loc", "scale"), placed))
    moment = (lambda r: expansion(r, *map(number, placed), own)) if placed else own
    return f"{name}({', '.join(f'{key}={value}' for key, value in arguments.items())})", moment


def _precision(random):
    return {"digits": random.choice((None, None, 1, 2, 3, 30)), "certify": random.random() < 0.3}


def check_random_grid(random):
    """Hold one random grid against the reference, and return the outcome; if that is unusual, with the request."""
    d = random.choice((1, 2, 2, 3, 3, 4))
    texts, moments = zip(*([random_axis(random)] * d if random.random() < 0.5 else map(random_axis, [random] * d)))
    options, n = _precision(random), None
    if random.random() < 0.35:
        n = [random.randint(1, 5) for _ in range(d)] if random.random() < 0.5 else [random.randint(1, 4)] * d
    else:
        options |= {"degree": random.randint(0, 13 - 2 * d), "nested": d > 1 and random.random() < 0.4}
    if random.random() < 0.4:
        lower = [[random.choice((-1, 0, 1, 1, 2)) for _ in range(i)] + [random.randint(1, 2)] for i in range(d)]
        more = random.choice((0, 0, 1))
        options["cov"] = [
            [f"{sum(a * b for a, b in zip(row, other)) + more * (row is other)}/4" for other in lower] for row in lower
        ]
    if random.random() < 0.3:
        options["mean"] = [random.choice(("0", "1", "-1/2", "0.25", "1e6")) for _ in range(d)]
    try:
        grid = cgq.grid(texts, n, **options)
    except cgq.AccuracyError as error:
        assert options["certify"] and "cannot be proved" in str(error), (texts, n, options, error)
        return f"not provable: {texts}, {n}, {options}"
    undecided = [text for text in grid.warnings if "taken to equal" in text or "separate rows" in text]
    if any("separate rows" in text or "the weight in row" in text for text in undecided):
        return f"warned of its rows: {grid.command}"
    try:
        assert_grid(grid, moments, n, options.get("mean"), options.get("cov"))
    except AssertionError as error:
        raise AssertionError(f"{grid.command}: {error}") from None
    return f"right, with a warning: {grid.command}" if undecided else "right"


def check_random_patterson(random):
    """Hold one random Patterson rule, or its refusal, against the reference."""
    (text, moment), stages, added = random_axis(random), [0], 0
    for _ in range(random.randint(2, 3)):
        added += random.randint(1, 3)
        stages.append(stages[-1] + added)
    stages, options = stages[1:], _precision(random)
    try:
        rule = cgq.rule(text, kind="patterson", stages=stages, **options)
    except cgq.NoRuleError as error:
        if "no Patterson extension" not in str(error):
            return "too few moments or points"
        rule = None
    except cgq.AccuracyError:
        return f"undecided: {text}, {stages}"
    with mp.workdps(WORKING_DIGITS):
        rows = patterson(moment, stages)
        try:
            if rule and not rows:  # many rules may have the degree, of which cgq gives the symmetric one
                rule = cgq.rule(text, kind="patterson", stages=stages, digits=50)
                assert all(power_error(rule, r, moment(r)) < 1e-45 for r in range(2 * stages[-1] - stages[-2]))
                return "exact, and one of many"
            assert (rule is None) == (rows is None), "one of the two finds no rule"
            if rule:
                assert_patterson(rule, rows)
        except AssertionError as error:
            raise AssertionError(f"{text}, stages {stages}, {options}: {error}") from None
    return "right" if rule else "rightly refused"
