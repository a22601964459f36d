"""A family as one function in source code, which needs nothing but its language's exp, log, cos and acos.

Every language gets the same table of doubles (see `stored.numbers`) and the same steps: pass over the patches until
one holds the point, form the Chebyshev polynomials of each parameter there, and sum each entry's series. A family of
one parameter is summed as if it had a second, of degree 0.
"""

import keyword
import shlex
from collections.abc import Callable, Iterator
from typing import NamedTuple

from cgq.families import stored
from cgq.families.interpolated import Family
from cgq.families.patches import HIGHEST_DEGREE
from cgq.output import source
from cgq.version import __version__

_FORTRAN_ROW, _FORTRAN_STATEMENT = 3, 600
"""Values on a line and in a statement: a line has 132 columns, and a statement 255 continuations."""

_C = """\
#include <math.h>

enum {{ {name}_n = {n} }};

{table}

// Fills x with the nodes and w with the weights. Returns 0, or 1 if a parameter is outside its range.
static inline int {name}_rule({arguments}, double x[{n}], double w[{n}])
{{
    const double p[] = {{{point}}};
    const double *at = {name}_table;
    for (int patch = 0; patch < {patches}; patch++) {{
        const double *sides = at;
        double T[2][{terms}] = {{{{1}}, {{1}}}};
        int terms[2] = {{1, 1}}, inside = 1;
        for (int a = 0; a < {count}; a++, at += 4) {{
            inside = inside && at[0] <= p[a] && p[a] <= at[1];
            terms[a] = (int)at[3] + 1;
        }}
        const int size = 2 + terms[0] * terms[1];
        if (!inside) {{
            at += 2 * {n} * size;
            continue;
        }}
        for (int a = 0; a < {count}; a++, sides += 4) {{
            const double below = sides[2] > 0 ? log(p[a] / sides[0]) : p[a] - sides[0];
            const double above = sides[2] > 0 ? log(sides[1] / p[a]) : sides[1] - p[a];
            const double angle = acos((below - above) / (below + above));
            for (int k = 0; k < terms[a]; k++) T[a][k] = cos(k * angle);
        }}
        for (int i = 0; i < 2 * {n}; i++, at += size) {{
            double s = 0;
            for (int j = terms[0] - 1; j >= 0; j--)
                for (int k = terms[1] - 1; k >= 0; k--) s += at[2 + j * terms[1] + k] * T[0][j] * T[1][k];
            (i < {n} ? x : w)[i % {n}] = at[0] * (at[1] > 0 ? exp(s) : s);
        }}
        return 0;
    }}
    for (int i = 0; i < {n}; i++) x[i] = w[i] = NAN;
    return 1;
}}
"""

_FORTRAN = """\
module {name}_family
  use, intrinsic :: iso_fortran_env, only: real64
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
  implicit none
  private
  public :: {name}_n
  public :: {name}_rule

  integer, parameter :: {name}_n = {n}
{table}

contains

  ! Fills x with the nodes and w with the weights. info is 0, or 1 if a parameter is outside its range.
  pure subroutine {name}_rule({point}, x, w, info)
    real(real64), intent(in) :: {point}
    real(real64), intent(out) :: x({n}), w({n})
    integer, intent(out) :: info
    real(real64) :: p({count}), sides(4, {count}), t({terms}, 2), entries(2 * {n}), below, above, angle, s
    integer :: terms(2), patch, at, length, a, i, j, k

    p = [{point}]
    at = 0
    do patch = 1, {patches}
      sides = reshape(table(at + 1:at + size(sides)), shape(sides))
      at = at + size(sides)
      terms = 1
      terms(:{count}) = nint(sides(4, :)) + 1
      length = 2 + terms(1) * terms(2)
      if (.not. all(sides(1, :) <= p .and. p <= sides(2, :))) then
        at = at + size(entries) * length
        cycle
      end if
      t(1, :) = 1
      do a = 1, {count}
        if (sides(3, a) > 0) then
          below = log(p(a) / sides(1, a))
          above = log(sides(2, a) / p(a))
        else
          below = p(a) - sides(1, a)
          above = sides(2, a) - p(a)
        end if
        angle = acos((below - above) / (below + above))
        t(:terms(a), a) = [(cos(k * angle), k = 0, terms(a) - 1)]
      end do
      do i = 1, size(entries)
        s = 0
        do j = terms(1), 1, -1
          do k = terms(2), 1, -1
            s = s + table(at + 2 + (j - 1) * terms(2) + k) * t(j, 1) * t(k, 2)
          end do
        end do
        if (table(at + 2) > 0) s = exp(s)
        entries(i) = table(at + 1) * s
        at = at + length
      end do
      x = entries(:{n})
      w = entries({n} + 1:)
      info = 0
      return
    end do
    x = ieee_value(1.0_real64, ieee_quiet_nan)
    w = x
    info = 1
  end subroutine {name}_rule
end module {name}_family
"""

_PYTHON = '''\
import math

{table}


def _{name}_entries(*point):
    table, at = {name}_table, 0
    for _ in range({patches}):
        sides = [table[at + 4 * a : at + 4 * a + 4] for a in range(len(point))]
        at += 4 * len(point)
        size = 2 + math.prod(int(side[3]) + 1 for side in sides)
        if not all(side[0] <= p <= side[1] for side, p in zip(sides, point)):
            at += 2 * {n} * size
            continue
        basis, entries = [1.0], []
        for (low, high, logarithmic, degree), p in zip(sides, map(float, point)):
            below, above = (math.log(p / low), math.log(high / p)) if logarithmic else (p - low, high - p)
            angle = math.acos((below - above) / (below + above))
            polynomials = [math.cos(k * angle) for k in range(int(degree) + 1)]
            basis = [earlier * polynomial for earlier in basis for polynomial in polynomials]
        for start in range(at, at + 2 * {n} * size, size):
            s = math.fsum(c * b for c, b in zip(table[start + 2 : start + size], basis))
            entries.append(table[start] * (math.exp(s) if table[start + 1] else s))
        return entries[:{n}], entries[{n}:]
    raise ValueError("a parameter is outside this family's range")


def {name}_rule({arguments}):
    """Return the nodes and the weights, as two lists. Raises ValueError if a parameter is outside its range."""
    return _{name}_entries({point})
'''

_R = """\
{table}

# Returns list(nodes, weights). It stops if a parameter is outside its range.
{name}_rule <- function({arguments}) {{
  p <- c({point})
  if (!is.numeric(p) || length(p) != {count}) stop("each parameter must be one number")
  at <- 0
  for (patch in seq_len({patches})) {{
    sides <- matrix({name}_table[at + seq_len(4 * {count})], nrow = 4)
    at <- at + length(sides)
    size <- 2 + prod(sides[4, ] + 1)
    if (!isTRUE(all(sides[1, ] <= p & p <= sides[2, ]))) {{
      at <- at + 2 * {n} * size
      next
    }}
    basis <- 1
    for (a in seq_along(p)) {{
      below <- if (sides[3, a] > 0) log(p[a] / sides[1, a]) else p[a] - sides[1, a]
      above <- if (sides[3, a] > 0) log(sides[2, a] / p[a]) else sides[2, a] - p[a]
      basis <- as.vector(outer(cos(0:sides[4, a] * acos((below - above) / (below + above))), basis))
    }}
    rows <- matrix({name}_table[at + seq_len(2 * {n} * size)], nrow = size)
    s <- colSums(rows[-(1:2), , drop = FALSE] * basis)
    entries <- rows[1, ] * ifelse(rows[2, ] > 0, exp(s), s)
    return(list(nodes = entries[1:{n}], weights = entries[-(1:{n})]))
  }}
  stop("a parameter is outside this family's range")
}}
"""


def _array(language: str, name: str, values: list[float]) -> Iterator[str]:
    """Write the table as a rule's arrays are written."""
    module = source.Module(
        name, source.DOUBLE, {f"{name}_table": [source.Value(repr(v)) for v in values]}, len(values), 53
    )
    return (line for line in source.LANGUAGES[language].write(module) if not line.startswith("enum"))


def _fortran_data(_: str, __: str, values: list[float]) -> Iterator[str]:
    """Write the table in data statements, since gfortran limits a constant array to 65,535 values."""
    yield f"  real(real64) :: table({len(values)})\n"
    for start in range(0, len(values), _FORTRAN_STATEMENT):
        literals = [f"{value!r}_real64" for value in values[start : start + _FORTRAN_STATEMENT]]
        rows = (", ".join(literals[i : i + _FORTRAN_ROW]) for i in range(0, len(literals), _FORTRAN_ROW))
        yield f"  data table({start + 1}:{start + len(literals)}) / &\n    " + ", &\n    ".join(rows) + " /"


class _Template(NamedTuple):
    text: str
    argument: Callable[[int, str], str]
    """Names a parameter, given its number from 1 and its own name."""
    declaration: str = "{}"
    table: Callable[[str, str, list[float]], Iterator[str]] = _array


def _numbered(number: int, _: str) -> str:
    """Where arguments go by position, a parameter's own name would only risk being a keyword, a macro or a local."""
    return f"p{number}"


TEMPLATES = {
    "c": _Template(_C, _numbered, "double {}"),
    "fortran": _Template(_FORTRAN, _numbered, table=_fortran_data),
    "python": _Template(_PYTHON, lambda _, name: name + "_" * keyword.iskeyword(name)),
    "r": _Template(_R, lambda _, name: f"`{name}`"),
}


def write(family: Family, language: str, name: str | None) -> str:
    contents, template = family.contents, TEMPLATES[language]
    identifier = name or source.identifier_for(contents.weight)
    arguments = [template.argument(number, own.name) for number, own in enumerate(contents.over, 1)]
    values = [value for patch in contents.patches for value in stored.numbers(patch)]
    # Users' text stays off the first two lines, where Python looks for an encoding.
    heading = [
        f"A family of {family.n}-node {family.kind} rules, written by cgq {__version__}.",
        f"Guarantee: estimated in doubles, with a relative error of {family.error:.1e} at most where it was checked.",
        f"Family: {family.describe()}",
        *(
            f"Argument {word} is {own.name}."
            for word, own in zip(arguments, contents.over)
            if own.name not in word.split("`")
        ),
        f"Command: {family.command} {shlex.join(['--format', language, *(['--name', name] if name else [])])}",
        *(f"Warning: {warning}" for warning in family.warnings),
    ]
    body = template.text.format(
        name=identifier,
        n=family.n,
        count=len(arguments),
        patches=len(contents.patches),
        terms=HIGHEST_DEGREE + 1,
        point=", ".join(arguments),
        arguments=", ".join(map(template.declaration.format, arguments)),
        table="\n".join(template.table(language, identifier, values)).strip("\n"),
    )
    marker = source.LANGUAGES[language].comment
    return "\n".join([*(source.commented(marker, line) for line in heading), "", body])
