"""A rigorous bound on a formula over an interval, a complex box or a tail. `bounder.py` is the way in from MPFR."""

from cgq.errors import missing_flint

try:
    import flint  # noqa: F401
except ImportError:
    raise missing_flint("a density, an integral or an infinite sum") from None
