"""A result's fields as built-in types alone, so that a pickle outlives the modules that made it.

Numbers, texts and tuples stand for themselves. Anything else becomes a list that opens with a tag.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq


def packed(value: Any) -> Any:
    if isinstance(value, Mapping):
        return ["mapping", {key: packed(item) for key, item in value.items()}]
    if hasattr(value, "_asdict"):
        return [type(value).__name__, {key: packed(item) for key, item in value._asdict().items()}]
    if isinstance(value, tuple):
        return tuple(map(packed, value))
    if isinstance(value, mpq):
        return ["rational", (int(value.numerator), int(value.denominator))]
    if isinstance(value, mpfr):
        return ["binary", (*map(int, value.as_mantissa_exp()), value.precision)]
    return value


def unpacked(value: Any, mapping: Callable[[dict[str, Any]], Any], records: Iterable[type]) -> Any:
    """Undo `packed`, given what to make of a mapping, and the named tuples that may occur."""
    kinds: dict[str, Callable[..., Any]] = {record.__name__: record for record in records}

    def restore(value: Any) -> Any:
        if not isinstance(value, list):
            return tuple(map(restore, value)) if isinstance(value, tuple) else value
        tag, content = value
        if tag == "rational":
            return mpq(*content)
        if tag == "binary":
            mantissa, exponent, bits = content
            with gmpy2.context(precision=bits):
                whole = mpfr(mantissa)
                return gmpy2.mul_2exp(whole, exponent) if exponent >= 0 else gmpy2.div_2exp(whole, -exponent)
        items = {key: restore(item) for key, item in content.items()}
        return mapping(items) if tag == "mapping" else kinds[tag](**items)

    return restore(value)
