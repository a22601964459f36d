"""Random tables with extreme and nearly tied numbers, each held to its proof and to a relation that needs no oracle."""

import random
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

from known_moments import FAMILIES

import cgq
from cgq.weights.named import catalogue

KINDS = ("gauss",) * 5 + ("radau", "lobatto", "kronrod", "anti-gauss", "averaged")
DISCRETE = ("poisson", "binomial", "negative-binomial", "discrete-uniform")
WHOLE = ("trials", "size", "total", "marked", "draws")
CLOSED = [name for name in sorted(FAMILIES) if {"moment", "alpha", "pmf"} & catalogue.find(name).formulas.keys()]
"""Sampled laws take far longer, and have the sweep of densities."""
ASSUMED = "taken to equal it"


def magnitude(draw):
    """Return a positive number from 1e-130 to 1e130, or one that is nearly short in binary or decimal."""
    power = draw.randint(1, draw.choice((20, 60, 130)))
    short, sign = draw.choice(("1", "2", "3", "1/2", "5", "12", "1.25", "1.005", "1+2^-53")), draw.choice("+-")
    return draw.choice(
        (
            f"{draw.randint(1, 999)}e{sign}{power}",
            f"1e{sign}{power}",
            f"2^{sign}{3 * power}",
            f"({short}{sign}1e-{power})",
            f"({short}{sign}2^-{3 * power})",
            f"(2^{3 * power}+{short})",
            f"({short}+pi*1e-{power})",
            f"({short})",
        )
    )


def signed(draw):
    return draw.choice(("", "", "-")) + magnitude(draw)


def _named(draw):
    name = draw.choice(CLOSED)
    parameters = dict(FAMILIES[name].typical)
    for key in parameters:
        if draw.random() < 0.7:
            whole = f"10^{draw.randint(0, 130)}+{draw.randint(0, 3)}"
            parameters[key] = whole if key in WHOLE else signed(draw) if draw.random() < 0.3 else magnitude(draw)
    source = {"weight": name, "parameters": parameters}
    if name in DISCRETE and draw.random() < 0.3:  # a cut that nearly meets a point
        source["support"] = (
            f"{draw.randint(0, 2)}{draw.choice('+-')}exp(-{draw.randint(1, 4000)})",
            draw.randint(5, 12),
        )
    return source


def _samples(draw):
    """Return points in clusters of very different widths."""
    base, points = draw.choice((2, 10)), []
    for _ in range(draw.randint(1, 3)):
        centre = draw.choice((0, 1, -1, Fraction(base) ** draw.randint(-100, 130)))
        width = Fraction(base) ** -draw.randint(0, 130)
        points += [centre + width * draw.randint(-4, 4) for _ in range(draw.randint(2, 5))]
    return {"samples": points}


def _formula(draw):
    """Return a weight with a far smaller one added."""
    first, second = draw.sample(("1/(r+1)", "factorial(r)", "2^r", "1+(-1)^r", "1/(r+1)^2", "0^r", "pi^r/(r+2)"), 2)
    return {
        "moment": f"{first} + {magnitude(draw)} * ({signed(draw)})^r * ({second}) + 2^-{draw.randint(0, 400)}/(r+3)"
    }


def case(seed):
    """Return the name of a function of cgq, and its arguments."""
    draw = random.Random(seed)
    options = draw.choice((_named,) * 6 + (_samples, _formula))(draw)
    options |= {"digits": draw.choice((None, None, 1, 3, 17, 30)), "normalize": draw.random() < 0.5}
    if "support" not in options:
        options |= {key: signed(draw) for key in ("loc", "scale") if draw.random() < 0.5}
    command, size = draw.choice(("rule",) * 4 + ("recurrence", "moments")), draw.randint(1, 6)
    if command == "rule":
        options["kind"] = kind = draw.choice(KINDS)
        size = max(3, size | 1) if kind in ("kronrod", "averaged") else max(size, 2) if kind != "gauss" else size
        options |= {"fixed": signed(draw)} if kind == "radau" and draw.random() < 0.5 else {}
        options |= {"extra": draw.choice(("log", "scaled"))} if draw.random() < 0.15 else {}
    return command, options | {"count" if command == "moments" else "n": size}


def _table(command, options):
    """Return the columns, or None if they were refused or rest on a stated assumption."""
    try:
        result = getattr(cgq, command)(**options)
    except cgq.CgqError:
        return None
    return None if any(ASSUMED in warning for warning in result.warnings) else dict(result.columns)


def _placed_anew(command, options, table, draw):
    """Shifting or scaling leaves the weights alone, and a negative scale reverses them."""
    if command != "rule" or {"support", "fixed"} & options.keys() or options["kind"] == "radau":
        return None
    other = _table(command, options | {"loc": signed(draw), "scale": (scale := signed(draw))})
    reverse = scale.startswith("-") != options.get("scale", "").startswith("-")
    return other and other["weight"][:: -1 if reverse else 1] == table["weight"]


def _mirrored(command, options, table, draw):
    if command != "rule" or "support" in options or (options["kind"] == "radau" and "fixed" not in options):
        return None
    negated = {
        key: f"-({value})" for key, value in ({"scale": 1} | options).items() if key in ("loc", "scale", "fixed")
    }
    other = _table(command, options | negated)
    nodes = [Decimal(text).copy_negate() for text in table["node"]]
    return other and ([*map(Decimal, other["node"])][::-1], other["weight"][::-1]) == (nodes, table["weight"])


def _more_digits(command, options, table, draw):
    digits = options["digits"]
    if digits is None or (other := _table(command, options | {"digits": digits + 30})) is None:
        return None
    context = Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)
    # The longer text may itself be a tie that the true value only nears.
    return all(
        name in "kr"
        or Decimal(short) == context.plus(Decimal(long))
        or Decimal(long).as_tuple()[1][digits:] == (5, *[0] * 29)
        for name in table
        for short, long in zip(table[name], other[name])
    )


def _other_method(command, options, table, draw):
    other = _table(command, options | {"method": draw.choice(("chebyshev", "determinants")), "max_bits": 12_000})
    return other and other == table


def _fixed_ladder(command, options, table, draw):
    method = draw.choice(("auto", "chebyshev", "determinants"))
    ladder = {"bits": draw.randint(8, 400), "levels": draw.randint(2, 3), "step": draw.choice((1, 5, 34, 100))}
    other = _table(command, options | ladder | {"method": method})
    return other and other == table


def outcome(seed):
    """Return `right`, `refused`, `unproved` if only a relation could be checked, or what is wrong."""
    command, options = case(seed)
    if (table := _table(command, options)) is None:
        return "refused"
    draw = random.Random(-seed)
    relation = draw.choice((_placed_anew, _mirrored, _more_digits, _other_method, _fixed_ladder, _fixed_ladder))
    if relation(command, options, table, draw) is False:
        return f"wrong by {relation.__name__}"
    proved = _table(command, options | {"certify": True})
    return "unproved" if proved is None else "right" if proved == table else "wrong by the proof"
