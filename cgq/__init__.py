"""Gauss quadrature rules for any weight function, with every digit right.

>>> import cgq
>>> cgq.rule("legendre", n=2).nodes
(-0.5773502691896257, 0.5773502691896257)
"""

from typing import TYPE_CHECKING

from cgq.errors import AccuracyError, CgqError, CgqWarning, InputError, NoRuleError
from cgq.version import __version__

if TYPE_CHECKING:
    from cgq.api.library import (
        CubatureVerdict,
        Family,
        Grid,
        Integral,
        Moments,
        Polynomials,
        Recurrence,
        Rule,
        Verdict,
        family,
        grid,
        integrate,
        moments,
        polynomials,
        recurrence,
        rule,
        verify,
    )

__all__ = [
    "AccuracyError",
    "CgqError",
    "CgqWarning",
    "CubatureVerdict",
    "Family",
    "Grid",
    "InputError",
    "Integral",
    "Moments",
    "NoRuleError",
    "Polynomials",
    "Recurrence",
    "Rule",
    "Verdict",
    "__version__",
    "family",
    "grid",
    "integrate",
    "moments",
    "polynomials",
    "recurrence",
    "rule",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # The engine loads on first use, so that the command is ready for Ctrl-C from its first moments.
        if name not in __all__:
            raise AttributeError(f"module 'cgq' has no attribute {name!r}")
        from cgq.api import library

        return getattr(library, name)

    def __dir__() -> list[str]:
        return __all__
