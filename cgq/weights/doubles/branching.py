"""See where a Python function takes another branch, as `exp(-x) * (x < pi)` does at pi.

A density that drops to 0 there ends by its own choice. One that drops to 0 with no comparison may have overflowed.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_ARITHMETIC = ("abs", "neg", "add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "pow")


def _comparisons(function: Callable[[Any], Any], x: float) -> list[bool]:
    """Return the outcomes of the comparisons that a function makes of x, or of plain arithmetic on x."""
    outcomes: list[bool] = []

    def arithmetic(name: str) -> Callable[..., Any]:
        def apply(*operands: Any) -> Any:
            result = getattr(float, name)(*operands)
            return watched(result) if type(result) is float else result

        return apply

    def comparison(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        def apply(left: Any, right: Any) -> Any:
            outcomes.append(bool(outcome := compare(float(left), float(right))))
            return outcome

        return apply

    methods = {f"__{name}__": arithmetic(f"__{name}__") for name in _ARITHMETIC}
    methods |= {f"__{name}__": comparison(getattr(operator, name)) for name in ("lt", "le", "gt", "ge")}
    watched = type("float", (float,), methods)
    with suppress(Exception):  # whatever a function raises that wants an array
        function(watched(x))
    return outcomes


def branches_between(function: Callable[[Any], Any], first: float, second: float) -> bool:
    """Tell whether a function is seen to compare x with something that lies between two places."""
    return any(map(operator.ne, _comparisons(function, first), _comparisons(function, second)))
