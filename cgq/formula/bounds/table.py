"""What the bounding knows of each primitive. A curve that uses one with no entry can only be sampled.

An entry takes the arithmetic and the arguments, and builds the value from simpler functions, from
`taylor` where the argument moves little, and from an expansion with its remainder `between` two
numbers near a singular point and far out. Elsewhere it gives a range with `anywhere`, or raises
Unbounded, and smaller regions are tried.
"""

from collections.abc import Callable
from functools import partial

from cgq.formula.bounds import distributions, higher, primitives
from cgq.formula.bounds.bounding import Bounding
from cgq.formula.bounds.enclosure import varies_with_x
from cgq.formula.values import Value


def _of_last(name: str, entry: Callable[..., Value]) -> Callable[..., Value]:
    """Complete an entry that takes all but the last argument to be constant."""

    def bound(b: Bounding, *arguments: Value) -> Value:
        if not any(map(varies_with_x, arguments[:-1])):
            return entry(b, *arguments)
        return primitives.needed(b.taylor(name, arguments, lambda _: 1))

    return bound


PRIMITIVES: dict[str, Callable[..., Value]] = {
    "exp": lambda b, x: b.of_terms(b.series.exp(b.terms(x))),
    "log": lambda b, x: b.of_terms(b.series.log(b.terms(x))),
    "sin": lambda b, x: b.of_terms(b.series.sine(b.terms(x), 0)),
    "cos": lambda b, x: b.of_terms(b.series.sine(b.terms(x), 1)),
    "expm1": lambda b, x: b.call("exp", x) - 1,
    "log1p": lambda b, x: b.call("log", x + 1),
    "sinh": lambda b, x: (b.call("exp", x) - b.call("exp", -x)) / 2,
    "cosh": lambda b, x: (b.call("exp", x) + b.call("exp", -x)) / 2,
    "tanh": primitives.tanh,
    "asin": primitives.asin,
    "acos": primitives.acos,
    "atan": primitives.atan,
    "asinh": primitives.asinh,
    "acosh": lambda b, x: b.call("log", x + b.call("sqrt", (x - 1) * (x + 1))),
    "atanh": lambda b, x: (b.call("log1p", x) - b.call("log1p", -x)) / 2,
    "erf": partial(distributions.error_function, "erf"),
    "erfc": partial(distributions.error_function, "erfc"),
    "erfcx": distributions.erfcx,
    "gamma": primitives.gamma,
    "lgamma": primitives.lgamma,
    "digamma": primitives.digamma,
    "zeta": primitives.zeta,
    "eint": primitives.eint,
    "li2": primitives.dilogarithm,
    "ai": higher.airy,
    **{name: _of_last(name, partial(higher.oscillating_bessel, name)) for name in ("jn", "yn", "besselj", "bessely")},
    "besseli": _of_last("besseli", higher.besseli),
    "besselk": _of_last("besselk", higher.besselk),
    "hyp1f1": _of_last("hyp1f1", higher.hyp1f1),
    "hyp2f1": _of_last("hyp2f1", higher.hyp2f1),
    "ellipe": higher.ellipe,
    "lambertw": primitives.lambertw,
    "qnorm": distributions.qnorm,
    "stdtr": _of_last("stdtr", distributions.stdtr),
    "betainc": _of_last("betainc", distributions.betainc),
    "gamma_inc": _of_last("gamma_inc", partial(distributions.incomplete_gamma, "gamma_inc")),
    "gamma_lower": _of_last("gamma_lower", partial(distributions.incomplete_gamma, "gamma_lower")),
    "agm": higher.agm,
}
