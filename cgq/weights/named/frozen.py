"""A frozen law of scipy.stats, as the weight expression that means the same.

Each weight file lists, under [scipy], the laws that it can stand for. scipy is never imported.
"""

import math
import re
import sys
from collections.abc import Mapping
from typing import Any

from cgq.errors import InputError
from cgq.formula.values import typed
from cgq.weights.named import catalogue

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_IN_DOUBLES = "for about as many digits as doubles hold."


def is_scipys(value: object) -> bool:
    return any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__)


class UnlistedLaw:
    """A continuous law that no weight stands for. It is called as its own logpdf."""

    def __init__(self, law: Any) -> None:
        self._law, self.name = law, f"scipy's {_name(law) or type(getattr(law, 'dist', law)).__name__}"
        ends = [_number(_name(law) or "law", "a parameter", end) for end in law.support()]
        self.landmarks = [*ends, *([median] if math.isfinite(median := float(law.median())) else [])]
        """The ends of its support; then its median, from which a scan finds the mass however narrow and far."""

    def __call__(self, x: Any) -> Any:
        return self._law.logpdf(x)


def weight_for(law: Any, folders: catalogue.Folders, exact: bool) -> str | UnlistedLaw:
    """Return the expression for a law; or, unless it must be `exact`, its logpdf. A refusal gives the way out."""
    given = law
    if hasattr(law, "freeze") and not hasattr(law, "dist"):
        if getattr(law, "numargs", 0):
            raise InputError(f"scipy's {law.name} is not frozen.\nCall it with its parameters: {law.shapes}.")
        law = law.freeze() if hasattr(law, "numargs") else law
    name = _name(law)
    if (found := _entry(name, folders)) is None:
        if not exact and _is_continuous(law):
            return UnlistedLaw(law)
        raise InputError(f"cgq has no entry for this law of scipy's{name and f', {name}'}.\n{_way_out(given)}")
    weight, entry = found
    values = _values(law, entry)
    placing = {key: values.pop(key) for key in ("loc", "scale") if key in values}
    texts = {key: _number(name, key, value) for key, value in (values | placing).items()}
    if float(placing.get("scale", 1)) <= 0:
        raise InputError(f"the scale of scipy's {name} must be positive, not {texts['scale']}.")
    arguments = {key: _filled(typed(formula), texts) for key, formula in entry.items()}
    if "scale" in placing:  # the entry's own shift and scale come first
        for key in {"loc", "scale"} & arguments.keys():
            arguments[key] = f"{texts['scale']} * ({arguments[key]})"
        arguments.setdefault("scale", texts["scale"])
    if "loc" in placing:
        arguments["loc"] = texts["loc"] + (f" + ({arguments['loc']})" if "loc" in arguments else "")
    return f"{weight}({', '.join(f'{key}={text}' for key, text in arguments.items())})" if arguments else weight


def _is_continuous(law: Any) -> bool:
    """A histogram is left out: it has a jump at each edge, and cgq can take it exactly."""
    kinds = {kind.__name__ for kind in type(getattr(law, "dist", law)).__mro__}
    others = {"rv_discrete", "DiscreteDistribution", "rv_histogram"}
    return not kinds & others and all(hasattr(law, name) for name in ("support", "median", "logpdf"))


def _name(law: Any) -> str:
    """Return scipy's name for a law; nothing, for one that only borrows a name."""
    if not hasattr(law, "dist"):  # the newer classes, such as Normal
        return type(law).__name__ if type(law).__module__.startswith("scipy.stats") else ""
    family = law.dist
    known: Any = getattr(sys.modules["scipy.stats"], str(family.name), None)
    return str(family.name) if type(family) is type(known) and (family.a, family.b) == (known.a, known.b) else ""


def _values(law: Any, entry: Mapping[str, object]) -> dict[str, Any]:
    """Return a law's parameters by name."""
    if not hasattr(law, "dist"):
        names = {name for formula in entry.values() for name in _NAME.findall(typed(formula))}
        return {name: getattr(law, name) for name in names if hasattr(law, name)}
    shapes = (law.dist.shapes or "").replace(",", " ").split()
    return dict(zip([*shapes, "loc", "scale"], law.args), **law.kwds)


def _entry(name: str, folders: catalogue.Folders) -> tuple[str, Mapping[str, object]] | None:
    for weight, law, entry in catalogue.scipy_laws(folders):
        if law == name:
            if not isinstance(entry, dict):
                raise InputError(f'{weight}, key scipy.{name}: expected a table, as in {{ shape = "a" }}.')
            return weight, entry
    return None


def _number(law: str, key: str, value: Any) -> str:
    if getattr(value, "ndim", 0) or isinstance(value, (list, tuple)):
        raise InputError(f"{key} of scipy's {law} is an array, and a rule is for one law.\nCall cgq for each value.")
    if math.isnan(value):
        raise InputError(f"{key} of scipy's {law} is not a number, or is out of its range.")
    return typed(value)


def _filled(formula: str, texts: Mapping[str, str]) -> str:
    """Put values in place of the names in a formula."""
    if formula in texts:
        return texts[formula]
    return _NAME.sub(lambda name: f"({texts[name[0]]})" if name[0] in texts else name[0], formula)


def _way_out(law: Any) -> str:
    """Return how to pass a law that is not in the catalogue. `law` in the text is the user's own object."""
    family = getattr(law, "dist", law)
    if type(family).__name__ == "rv_histogram":
        return "Give its edges and counts as histogram=."
    if hasattr(law, "covariance_factor") and law.d == 1:  # a kernel estimate
        return f"Give density=law.pdf, support=(-np.inf, np.inf), {_IN_DOUBLES}"
    if not hasattr(law, "support"):
        return "It is not a law of one variable; for a normal law of several, see cgq.grid."
    if _is_continuous(law):
        return "An axis, or a law for --plus or --via, needs every digit, so give the law's density in a weight file."
    columns = 'column="x", mass_column="p"'
    if hasattr(family, "xk"):  # it was made from a list of values
        own, loc = "law" if family is law else "law.dist", law.support()[0] - family.xk[0]
        return f'Give samples={{"x": {own}.xk{f" + {loc}" * bool(loc)}, "p": {own}.pk}}, {columns}.'
    samples = f'Give its pmf in a weight file; or samples={{"x": k, "p": law.pmf(k)}}, {columns}, with'
    if math.isfinite(law.support()[1] - law.support()[0]):
        return f"{samples} k = np.arange(law.support()[0], law.support()[1] + 1)."
    return (
        f"{samples} k = law.median() + np.arange(-1000, 1001). "
        "That cuts off the tails, so widen k until the table stays the same."
    )
