"""Random work in doubles whose truth is known: integrands with kinks and jumps, and densities of every size."""

import math
import random

import mpmath as mp
import numpy as np

import cgq

INF = math.inf


def _normal(chance):
    loc, scale = chance.choice((0, 3, -1000)), 10 ** chance.uniform(-2, 2)

    def beyond(c, order):
        z = (mp.mpf(c) - loc) / scale
        return scale**order * mp.gamma(order + 1) * mp.exp(-z * z / 4) * mp.pcfd(-order - 1, z) / mp.sqrt(2 * mp.pi)

    return {"weight": "normal", "loc": loc, "scale": scale}, lambda: loc + scale * chance.gauss(0, 2), beyond


def _gamma(chance):
    shape = chance.choice((0.05, 0.5, 1, 2.5, 40))

    def beyond(c, order):
        c = mp.mpf(c)
        whole = c ** (shape + order) * mp.exp(-c) * mp.hyperu(order + 1, shape + order + 1, c)
        return whole * mp.gamma(order + 1) / mp.gamma(shape)

    given = {"weight": "gamma", "shape": shape}
    if chance.random() < 0.4:
        given = {"log_density": lambda x: (shape - 1) * np.log(x) - x, "support": (0, INF), "normalize": True}
    return given, lambda: 2 * chance.gammavariate(shape, 1) + 1e-30, beyond


def _beta(chance):
    a, b = chance.choice(((1, 1), (0.5, 0.5), (2, 0.25), (300, 700)))

    def beyond(c, order):
        c = mp.mpf(c)
        whole = (1 - c) ** (order + b) * mp.beta(b, order + 1) * mp.hyp2f1(1 - a, b, b + order + 1, 1 - c)
        return whole / mp.beta(a, b)

    return {"weight": "beta", "a": a, "b": b}, lambda: min(chance.betavariate(a, b), 0.9999), beyond


def _pareto(chance):
    shape = chance.choice((2.5, 4))

    def beyond(c, order):
        return shape * mp.mpf(c) ** (order - shape) * mp.beta(order + 1, shape - order)

    return {"weight": "pareto", "shape": shape}, lambda: chance.paretovariate(0.5), beyond


def judge_integral(seed):
    """Integrate a sum of jumps, kinks and cusps. Return what became of it, and its error over the one claimed."""
    chance = random.Random(seed)
    weight, place, beyond = chance.choice((_normal, _gamma, _beta, _pareto))(chance)
    terms = [
        (chance.choice((-1, 1)) * 10 ** chance.uniform(-6, 0), place(), chance.choice((0, 0, 1, 1, 0.5, 0.1, 2)))
        for _ in range(chance.randint(1, 3))
    ]
    constant, rtol = chance.choice((0, 1)), 10.0 ** -chance.randint(2, 11)

    def g(x):
        return constant + sum(size * np.where(x > c, np.abs(x - c) ** order, 0) for size, c, order in terms)

    try:
        value, error = cgq.integrate(g=g, rtol=rtol, **weight)
    except cgq.AccuracyError:
        return "refused", 0
    with mp.workdps(30):
        truth = constant + sum(size * beyond(c, mp.mpf(order)) for size, c, order in terms)
        ratio = float(abs(value - truth) / error) if error else 0 if value == truth else INF
    return "honest" if ratio <= 1 and error <= rtol * abs(value) else "wrong", ratio


def right_digits(rule, truth):
    pairs = (pair for name in ("node", "weight") for pair in zip(rule.decimals(name), truth.decimals(name)))
    error = max(abs(ours / true - 1) if true else abs(ours) for ours, true in pairs)
    return -math.log10(error) if error else INF


SHAPES = (
    (lambda x: -x * x / 2, {"weight": "normal"}, (-INF, INF)),
    (lambda x: -((x - 30) ** 2) / 2, {"weight": "normal", "loc": 30}, (-INF, INF)),
    (lambda x: -x * x / 2, {"weight": "normal"}, (-60, 70)),
    (lambda x: 2 * math.log(x) - x, {"weight": "gamma", "shape": 3}, (0, INF)),
    (lambda x: -(math.log(x) ** 2) * 2 - math.log(x), {"weight": "lognormal", "sigma": 0.5}, (0, INF)),
    (lambda x: -15.5 * math.log1p(x * x / 30), {"weight": "student-t", "df": 30}, (-INF, INF)),
    (lambda x: 20 * math.log(x) + 9 * math.log1p(-x), {"weight": "beta", "a": 21, "b": 10}, (0, 1)),
)
SPELLINGS = (
    lambda log, size: lambda x: math.exp(size + log(x)),
    lambda log, size: lambda x: math.exp(size) * math.exp(log(x)),
    lambda log, size: lambda x: math.exp(size + log(x)) * math.exp(-size / 2) * math.exp(-size / 2),
    lambda log, size: lambda x: math.exp(log(x) * 30) ** (1 / 30) * math.exp(size),
)
"""The last two underflow inside, so that they drop to 0 from a height that is not small."""


def judge_scale(seed):
    """Make a rule for a density times a number from 1e-320 to 1e300. Return what became of it, and the case."""
    chance = random.Random(seed)
    shape, spelling = chance.randrange(len(SHAPES)), chance.randrange(len(SPELLINGS))
    (log, law, support), n = SHAPES[shape], chance.choice((2, 3, 6, 12))
    decades = chance.uniform(*chance.choice(((-320, 300), (-320, -280))))
    case = f"shape {shape}, spelling {spelling}, 1e{decades:.1f}, n={n}"
    try:
        density = SPELLINGS[spelling](log, decades * math.log(10))
        rule = cgq.rule(density=density, support=support, n=n, digits=20, normalize=True)
    except cgq.CgqError as error:
        return "refused", f"{case}: {str(error).splitlines()[0]}"
    right = right_digits(rule, cgq.rule(n=n, digits=25, **law))
    return "honest" if rule.reliable_digits <= max(
        right, 0
    ) else "wrong", f"{case}: {rule.reliable_digits}, {right:.1f}"
