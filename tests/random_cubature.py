"""Random rules in several variables, printed in random ways, with and without a slip."""

import random
import warnings
from decimal import Context, Decimal

import cgq

WIDE = Context(prec=80)
REGIONS = [
    {"domain": "triangle"},
    {"domain": "triangle", "vertices": "1,2;4,3;2,7"},
    {"vertices": "1,0,0;0,2,0;0,0,sqrt(2)"},
    {"domain": "tetrahedron", "normalize": True},
    {"domain": "square"},
    {"domain": "disc"},
    {"domain": "ball"},
    {"domain": "circle"},
    {"domain": "sphere", "normalize": True},
    {"dirichlet": "2,0.5,3"},
    {"axis": "normal", "dim": 2, "mean": "1,-3", "cov": "2,0.5;0.5,1"},
    {"axis": ["laguerre", "hermite"]},
]


def printed(text, style, digits):
    number = Decimal(text)
    if style == "double":
        return repr(float(number))
    if style == "places":
        return f"{number:.{digits}f}"
    text = f"{number:.{digits - 1}e}" if number else "0"
    return str(Decimal(text).normalize()) if style == "trimmed" else text


def check(seed):
    """Assert that a true table has just its degree, and that one with a slip fails at the entry that has it."""
    rng = random.Random(seed)
    region, asked = rng.choice(REGIONS), rng.randint(2, 7)
    style, digits = rng.choice(["double", "places", "digits", "trimmed"]), rng.choice([7, 10, 13, 15, 20, 34])
    digits = 16 if style == "double" else digits
    with warnings.catch_warnings(action="ignore"):
        size = {"n": asked // 2 + 1} if "axis" in region else {"degree": asked}
        grid = cgq.grid(**region, **size, digits=50)
        rows = [[printed(text, style, digits) for text in row] for row in zip(*grid.columns.values())]
        rng.shuffle(rows)
        verdict = cgq.verify(rows, **region, degree=grid.degree)
        assert (verdict.ok, verdict.degree, verdict.outside, verdict.slip) == (True, grid.degree, (), None), seed
        heavy = [i for i, row in enumerate(rows) if len(rows) * float(row[-1]) >= float(grid.weight.mass) / 2]
        i, j = rng.choice(heavy), rng.randrange(grid.dim + 1)
        true, slip = Decimal(rows[i][j]), Decimal(rng.choice([-3, 1, 7])).scaleb(-rng.randint(2, max(2, digits - 6)))
        rows[i][j] = f"{true.fma(1, slip, context=WIDE):f}" if style != "double" else f"{float(true + slip):.16e}"
        verdict = cgq.verify(rows, **region, degree=grid.degree)
    assert not verdict.ok, seed
    if verdict.slip:
        assert (verdict.slip.rows, verdict.slip.column) == ((i + 1,), list(grid.columns)[j]), seed
        correct = Decimal(verdict.slip.correct)
        assert abs(correct - true) <= max(abs(slip) / 2, Decimal(1).scaleb(correct.as_tuple().exponent)), seed
    return verdict.slip is not None
