"""The functions that `import cgq` offers. They print nothing and leave the caller's gmpy2 context alone."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Protocol

from cgq.api.calling import public
from cgq.errors import InputError
from cgq.families.family_request import FamilyRequest
from cgq.families.interpolated import Family, numpy
from cgq.grids.grid_result import Grid
from cgq.integrals.integral import Integral
from cgq.options import (
    Option,
    options_of,
)
from cgq.tables import compute
from cgq.tables.polynomial_table import Polynomials
from cgq.tables.request import Request
from cgq.tables.results import Moments, Recurrence, Rule
from cgq.verification.cubature.cubature_verdict import CubatureVerdict
from cgq.verification.verdict import Verdict
from cgq.weights.spec import Data, Scalar
lazy from cgq.families import fitting
lazy from cgq.grids import compute_grid
lazy from cgq.grids.grid_request import GridRequest
lazy from cgq.integrals import compute_integral as integrals
lazy from cgq.reader.dialect import Dialect
lazy from cgq.verification.arrangements import Selection
lazy from cgq.verification.compare import verify as compare
lazy from cgq.verification.cubature.check_cubature import verify_cubature
lazy from cgq.verification.cubature.cubature_request import OPTIONS, take_cubature

__all__ = [
    "CubatureVerdict",
    "Family",
    "Grid",
    "Integral",
    "Moments",
    "Polynomials",
    "Recurrence",
    "Rule",
    "Verdict",
    "family",
    "grid",
    "integrate",
    "moments",
    "polynomials",
    "recurrence",
    "rule",
    "verify",
]

for _public in map(globals().get, __all__):
    if isinstance(_public, type):
        _public.__module__ = "cgq"  # so that a pickle names no module that may move


def _table_options() -> Mapping[str, Option]:
    return options_of(Request)


def _grid_options() -> Mapping[str, Option]:
    return options_of(GridRequest)


def _verify_options() -> Mapping[str, Option]:
    return {**options_of(Request, "verify"), **OPTIONS}


class _Law(Protocol):
    """A frozen law of scipy.stats."""

    def support(self) -> Any: ...


_Name = str | os.PathLike[str] | _Law


def _request(options: dict[str, Any], *commands: str) -> Request:
    return Request(**_sorted(options, options_of(Request, *commands)))


def _sorted(options: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Sort keyword arguments into the options of these names, and the weight's parameters."""
    known = {name: value for name, value in options.items() if name in names}
    given = known.pop("parameters", None) or {}
    if not isinstance(given, Mapping):
        raise InputError("parameters must be a mapping from names to values.")
    others = {name: value for name, value in options.items() if name not in known and name != "parameters"}
    return known | {"parameters": {**given, **others}}


@public(_table_options)
def rule(
    weight: _Name | None = None,
    n: int | None = None,
    *,
    moment: str | Callable[[int], Any] | None = None,
    density: str | Callable[[Any], Any] | None = None,
    moments: Data | None = None,
    recurrence: Data | None = None,
    samples: Data | None = None,
    tabulated: Data | None = None,
    support: Sequence[Scalar] | None = None,
    loc: Scalar = None,
    scale: Scalar = None,
    normalize: bool = False,
    kind: str = "gauss",
    fixed: Scalar = None,
    extra: str | Sequence[str] = (),
    digits: int | None = None,
    method: str = "auto",
    certify: bool = False,
    **options: Any,
) -> Rule:
    """Return n nodes and weights such that sum(w_i g(x_i)) is the integral of g f for polynomials g.

    >>> rule("scaled-chi", n=17, m=160).integrate(lambda x: x * x)
    1.0
    >>> rule(samples=[1, 2, 3], n=3).nodes
    (1.0, 2.0, 3.0)

    The arguments are the options of `cgq rule`, with `_` for `-`. Give one of `weight` (a name, a
    file or a frozen law of scipy.stats), `moment` or `density` (a formula or a function), or
    `moments`, `recurrence`, `samples`, `tabulated` or `histogram` (a file, a sequence or an array).
    Any other keyword is a further option (`breaks`, `column`, `max_bits`, ...) or else a parameter
    of the weight. The float 0.1 means one tenth. The result unpacks: `x, w = rule(...)`.

    A function gets an int r or a gmpy2.mpfr x, and is called with gmpy2's precision set. It
    must return an int, a Fraction or the result of gmpy2's functions. A density may instead work
    in doubles, as math and numpy do; then trust only `reliable_digits` of the result. So may `times`,
    and `log_density` and `log_times`, which take the logarithm and give the result a `log_mass`.

    Raises InputError, NoRuleError or AccuracyError, all kinds of CgqError.
    """
    named = {name: value for name, value in locals().items() if name != "options"}
    return compute.rule(_request(named | options, "rule"))


@public(_grid_options)
def grid(
    axis: _Name | Sequence[_Name] = (),
    n: int | Sequence[int] | None = None,
    *,
    dim: int | None = None,
    degree: int | None = None,
    domain: str | None = None,
    vertices: str | Sequence[Sequence[Scalar]] | None = None,
    dirichlet: str | Sequence[Scalar] | None = None,
    nested: bool = False,
    mean: Scalar = None,
    cov: Data | None = None,
    digits: int | None = None,
    certify: bool = False,
    **options: Any,
) -> Grid:
    """Return points and weights for the integral of g(x1, ..., xd) over independent variables, or a domain.

    >>> grid(["normal", "uniform"], n=(2, 1)).nodes
    ((-1.0, 0.5), (1.0, 0.5))
    >>> grid("normal", dim=10, degree=5).n
    221
    >>> grid(domain="triangle", degree=1).weights
    (0.5,)

    Each axis is a weight's name, expression or file. Give `n` for a product rule, or `degree` for
    Smolyak's sparse one. With `mean` and `cov` (rows, an array or a file) the points are mean + L z,
    where L is the lower Cholesky factor. In place of axes give a `domain`, with `vertices` for a simplex,
    or the parameters of a `dirichlet` law; then give `degree`. Any other keyword is a further option of
    `cgq grid`, or else a parameter of the axes that have it. The exceptions are those of `rule`.
    """
    given = {name: value for name, value in locals().items() if name != "options"} | options
    return compute_grid.grid(GridRequest(**_sorted(given, _grid_options())))


@public(lambda: options_of(FamilyRequest))
def family(
    weight: _Name | None = None,
    n: int | None = None,
    *,
    over: Mapping[str, Sequence[Scalar]] | None = None,
    rtol: Scalar = None,
    **options: Any,
) -> Family:
    """Return the rule as a function of one or two parameters, each with a range in `over`. It needs numpy.

    >>> x, w = family("laguerre", 1, over={"alpha": (0, 3)})(alpha=2)
    >>> print(x.round(12), w.round(12))
    [3.] [2.]

    It is an estimate in doubles, interpolated from true rules and checked against others to `rtol`, by default 1e-13.
    The weight, the options and the exceptions are those of `rule`, less `digits`, `certify` and `extra`. Where the
    rule ceases to exist or is not smooth, the exception names the place.
    """
    numpy()  # before the work, not after it
    options |= {"weight": weight, "n": n, "over": over, "rtol": rtol}
    return fitting.family(FamilyRequest(**_sorted(options, options_of(FamilyRequest, "rule"))))


@public(_table_options)
def recurrence(
    weight: _Name | None = None, n: int | None = None, *, digits: int | None = None, **options: Any
) -> Recurrence:
    """Return alpha_k and beta_k of the monic orthogonal polynomials, for k = 0 to n - 1.

    >>> recurrence("laguerre", n=3).beta
    (1.0, 1.0, 4.0)

    The weight, the options and the exceptions are those of `rule`, less `kind`, `fixed` and `extra`.
    With `form="orthonormal"`, the result has `diagonal` and `off_diagonal`: alpha_k and sqrt(beta_k).
    """
    options |= {"weight": weight, "n": n, "digits": digits}
    return compute.recurrence(_request(options, "recurrence"))


@public(_table_options)
def polynomials(
    weight: _Name | None = None, n: int | None = None, *, digits: int | None = None, **options: Any
) -> Polynomials:
    """Return the coefficients of the orthogonal polynomials p_0 to p_{n-1}, each with its constant first.

    >>> polynomials("laguerre", n=3).coefficients
    ((1.0,), (-1.0, 1.0), (2.0, -4.0, 1.0))

    They are monic, unless `form` is "orthonormal". The rest is as for `recurrence`.
    """
    options |= {"weight": weight, "n": n, "digits": digits}
    return compute.polynomials(_request(options, "polynomials"))


@public(_table_options)
def moments(
    weight: _Name | None = None, count: int | None = None, *, digits: int | None = None, **options: Any
) -> Moments:
    """Return the integrals of x^r f(x), for r = 0 to count - 1.

    >>> moments("normal", count=5).moments
    (1.0, 0.0, 1.0, 0.0, 3.0)

    The weight, the options and the exceptions are those of `recurrence`.
    """
    options |= {"weight": weight, "count": count, "digits": digits}
    return compute.moments(_request(options, "moments"))


@public(_table_options)
def integrate(
    weight: _Name | None = None,
    g: Scalar | Callable[[Any], Any] = None,
    *,
    n: int | None = None,
    tol: Scalar = None,
    rtol: Scalar = None,
    max_n: int | None = None,
    digits: int | None = None,
    certify: bool = False,
    vectorized: bool = False,
    **options: Any,
) -> Integral:
    """Return the integral of g f, to the absolute tolerance `tol` or the relative one `rtol`.

    >>> integrate("normal", "x < 0.3", tol=1e-10).value
    0.6179114221889527

    With `n` instead, it is the plain Gauss sum. g is a formula in x, or a function. One that uses
    numpy, scipy or math gives an estimate in doubles, as any does with `vectorized`. It gets an array
    of points, and may return more axes, the points' last. The result unpacks: `value, error = integrate(...)`.

    The weight, the options and the exceptions are those of `recurrence`. A divergent integral raises
    NoRuleError, or AccuracyError if cgq cannot tell.
    """
    if g is None:
        raise InputError('g is missing.\nGive the integrand as a formula in x, such as g="abs(x)".')
    options |= {"weight": weight, "n": n, "digits": digits, "certify": certify}
    request = _request(options, "integrate", "recurrence")
    max_n = integrals.DEFAULT_MAX_N if max_n is None else max_n
    return integrals.integrate(request, g, tol, rtol, max_n, vectorized=vectorized)


@public(_verify_options)
def verify(
    table: Data | Rule | Grid,
    weight: _Name | None = None,
    n: int | None = None,
    *,
    kind: str | None = None,
    digits: int | None = None,
    node_column: str | int | None = None,
    weight_column: str | int | None = None,
    **options: Any,
) -> Verdict | CubatureVerdict:
    """Return how many digits of a table of nodes and weights are right.

    >>> verify(([-0.57735, 0.57735], [1, 1]), "legendre").ok
    True

    The table is a file, a Rule, a list of rows, a mapping from names to columns, or a tuple of the
    nodes and the weights, each a sequence or a file. The weight, the options and the exceptions
    are those of `rule`; but `digits` asks for so many right digits only, and `delimiter`,
    `decimal`, `encoding`, `sheet`, `skip` and `skip_footer` describe the table. A wrong table
    raises nothing.

    With `domain`, `dirichlet` or `axis`, as for `grid`, the table holds points in several variables.
    The verdict then has its `degree`, and is false if that is below the `degree` asked for.

    >>> verify([["1/3", "1/3", "1/2"]], domain="triangle").degree
    1
    """
    if isinstance(table, Grid):
        table = dict(table.columns)
    if isinstance(table, Rule):
        kind, table = kind or table.kind, dict(table.columns)
    dialect = Dialect(*(options.pop(name, None) for name in Dialect._fields))
    selection = Selection(kind, *(None if name is None else str(name) for name in (node_column, weight_column)))
    options |= {"weight": weight, "n": n, "digits": digits, "kind": kind or "gauss"}
    options = _sorted(options, _verify_options())
    if cubature := take_cubature(options):
        return verify_cubature(table, cubature, selection, dialect)
    return compare(table, Request(**options), selection, dialect)
