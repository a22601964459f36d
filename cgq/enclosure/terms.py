"""Numbers and functions of x, kept as the operations that made them.

Equal operations on equal operands give the same object. So what is learned of a term holds
wherever it comes up again, and a term minus itself is exactly 0.
"""

from collections.abc import Callable, Container, Sequence
from functools import reduce
from operator import add, mul, pos
from typing import Protocol

from flint import arb, ctx
from gmpy2 import mpq

from cgq.enclosure.balls import Balls, certain_sign, from_rational
from cgq.enclosure.intervals import floor_of
from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, rational
from cgq.formula.symbolic import Symbolic
from cgq.formula.values import ONE, ZERO, Inexact, Infinite, OutOfRange, Undecided, Value, is_integer, is_zero, length

_ORDINARY_SHARE = 16
"""A number within this share of the bits from 1 is not rounded away, even in its eighth power."""


class SignJudge(Protocol):
    """Answers a formula's questions about a term, for the x under study."""

    def sign(self, term: Term) -> int: ...

    def floor(self, term: Term) -> Number: ...

    def holds(self, number: Number) -> bool:
        """Tell whether a number is certainly not negative."""


class Term(Inexact):
    """`name` applied to `operands`: x, add, mul, pow, a primitive, or a leaf that is known by its ball."""

    __slots__ = ("ball", "index", "name", "operands", "terms", "unknown")

    def __init__(self, terms: Terms, name: str, operands: tuple[Number, ...], ball: arb | None, unknown: bool) -> None:
        self.terms, self.name, self.operands = terms, name, operands
        self.ball = ball
        """Holds its value; None if it is a function of x."""
        self.unknown = unknown
        """It stands for a remainder: some function of x that stays within the ball."""
        self.index = terms.count = terms.count + 1

    def sign(self) -> int:
        if self.ball is not None:
            return certain_sign(self.ball)
        factor, core = _split(self)
        assert core is not None
        return self.terms.judge.sign(core) * (1 if factor > 0 else -1)

    def floor(self) -> Number:  # type: ignore[override]
        """Return a term where the whole number varies. Formulas go on with it as with any value."""
        if self.ball is None:
            return self.terms.judge.floor(self)
        nearest = mpq(floor_of((self.ball + 0.5).mid()))
        if not abs(rest := ball_of(self - nearest)) < 1:
            raise Undecided
        return nearest - 1 if certain_sign(rest) < 0 else nearest

    def __neg__(self) -> Number:
        return self.terms.multiply(-ONE, self)

    def __add__(self, other: Value | int) -> Number:
        return self.terms.add(self, number) if (number := _operand(other)) is not None else NotImplemented

    def __sub__(self, other: Value | int) -> Number:
        return self + -other

    def __rsub__(self, other: mpq | int) -> Number:
        return -self + mpq(other)

    def __mul__(self, other: Value | int) -> Number:
        return self.terms.multiply(self, number) if (number := _operand(other)) is not None else NotImplemented

    def __truediv__(self, other: Value | int) -> Number:
        if (number := _operand(other)) is None:
            return NotImplemented
        return self * (1 / number)

    def __rtruediv__(self, other: mpq | int) -> Number:
        if self.sign() == 0:
            raise ZeroDivisionError
        return self.terms.power(self, -ONE) * mpq(other)

    __radd__ = __add__
    __rmul__ = __mul__


type Number = mpq | Term


def _operand(value: Value | int) -> Number | None:
    return value if isinstance(value, (Term, mpq)) else None if isinstance(value, (Inexact, Infinite)) else mpq(value)


def _split(number: Number) -> tuple[mpq, Term | None]:
    """Return a number's rational factor, and the rest."""
    if not isinstance(number, Term):
        return number, None
    if number.name == "mul":
        factor, core = number.operands
        if isinstance(core, Term) and not isinstance(factor, Term):
            return factor, core
    return ONE, number


def varies(number: Number) -> bool:
    return isinstance(number, Term) and number.ball is None


def is_unknown(number: Number) -> bool:
    return isinstance(number, Term) and number.unknown


def ball_of(constant: Number) -> arb:
    return constant.ball if isinstance(constant, Term) else from_rational(constant)


def by_squaring[T](base: T, exponent: int, multiply: Callable[[T, T], T]) -> T:
    """Return a positive whole power."""
    result = base
    for bit in bin(exponent)[3:]:
        result = multiply(result, result)
        result = multiply(result, base) if bit == "1" else result
    return result


class Terms:
    """Makes terms, with balls at FLINT's current precision. Raises Undecided for a constant with no finite ball."""

    judge: SignJudge

    def __init__(self, evaluate: Callable[[str, Sequence[Number], arb], arb]) -> None:
        """`evaluate` gives a primitive's value from its name, its parameters and its last argument."""
        self.count = 0
        self.exact_bits = max(4 * ctx.prec, 4096)
        self.culprit: Term | None = None
        self.charge = ""
        """Making the culprit raises OutOfRange with this, so that a formula tells where it does so."""
        self.every_point = False
        """Whether signs must hold at every x, as a sum needs, and not only almost everywhere."""
        self.presumes_zeros = False
        """Whether a constant that cancels to its rounding errors is taken for 0. A proof never allows that."""
        self.x = Term(self, "x", (), None, False)
        self._evaluate = evaluate
        self._symbolic = Symbolic(Balls())
        self._forms: dict[Term, Value] = {}
        self._made: dict[tuple[object, ...], Number] = {}

    def leaf(self, name: str, ball: arb, unknown: bool = False) -> Term:
        """Return a new number, of which only a ball is known."""
        if not ball.is_finite():
            raise Undecided
        return Term(self, name, (), ball, unknown)

    def declare_zero(self, constant: Number) -> None:
        """Record that a constant is exactly 0, which its ball cannot show."""
        if (core := _split(constant)[1]) is not None:
            self._made[core.name, *core.operands] = ZERO

    def shorten(self, exact: mpq) -> Number:
        return exact if length(exact) <= self.exact_bits else self._make("rational", exact)

    def add(self, left: Number, right: Number) -> Number:
        """Return a sum as a rational times (first + ...), so that its multiples share one term."""
        (p, first), (q, second) = _split(left), _split(right)
        if first is second:
            return self.shorten(p + q) if first is None else self._scale(p + q, first)
        if first is None or (second is not None and second.index < first.index):
            p, first, q, second = q, second, p, first
        assert first is not None
        if not q:
            return self._scale(p, first)
        if second is not None and second.name == "add" and second.operands[0] is first and p == -q:
            return self._scale(q, second.operands[1])  # as in x - floor(x)
        if second is not None:
            return self._scale(p, self._make("add", first, self._scale(q / p, second)))
        if first.name == "add" and not isinstance(shift := first.operands[1], Term):
            return self._scale(p, self.add(first.operands[0], shift + q / p))
        return self._scale(p, self._make("add", first, q / p))

    def multiply(self, left: Number, right: Number) -> Number:
        (p, first), (q, second) = _split(left), _split(right)
        if first is None or second is None:
            return self._scale(p * q, first or second or ONE)
        if first is second and first.ball is None:
            return self._scale(p * q, self._make("pow", first, mpq(2)))
        operands = (first, second) if first.index < second.index else (second, first)
        return self._scale(p * q, self._make("mul", *operands))

    def _scale(self, factor: mpq, number: Number) -> Number:
        own, core = _split(number)
        factor *= own
        if core is None or not factor:
            return self.shorten(factor)
        return core if factor == 1 else self._make("mul", self.shorten(factor), core)

    def power(self, base: Number, exponent: Number | int) -> Number:
        """Return base^exponent, for a constant exponent."""
        exponent = mpq(exponent) if isinstance(exponent, int) else exponent
        if exponent in (0, 1):
            return base if exponent else ONE
        if not isinstance(base, Term):
            if not base and not ball_of(exponent) > 0:
                raise Undecided
            if base in (0, 1):
                return base
            exact = None if isinstance(exponent, Term) else self._rational("pow", base, exponent)
            return self._make("pow", base, exponent) if exact is None else exact
        if not is_integer(exponent):
            return self._make("pow", base, exponent)
        factor, core = _split(base)
        assert core is not None
        if factor != 1:
            return self.multiply(self.power(factor, exponent), self.power(core, exponent))
        if core.ball is None:
            if core.name == "pow":
                return self.power(core.operands[0], core.operands[1] * exponent)
            if core.name == "mul" and not all(map(varies, core.operands)):
                return self.multiply(*(self.power(operand, exponent) for operand in core.operands))
            return self._make("pow", core, exponent)
        root = core if exponent > 0 else self._make("pow", core, -ONE)
        return by_squaring(root, abs(int(exponent)), self.multiply)

    def __call__(self, name: str, *operands: Number) -> Number:
        """Apply an operation by its name. It asks no questions, so the caller answers for the domain."""
        if name in _ALGEBRA:
            return _ALGEBRA[name](self, *operands)
        if name == "log" and varies(operands[0]):
            factor, core = _split(operands[0])
            if core is not None and core.name == "exp" and factor > 0:
                return core.operands[0] + self("log", factor)
        if name in functions.FUNCTIONS and (exact := self._rational(name, *operands)) is not None:
            return exact
        return self._make(name, *operands)

    def _rational(self, name: str, *operands: Number) -> mpq | None:
        def value(arithmetic: Arithmetic) -> Value:
            arithmetic.exact_bits = self.exact_bits
            return functions.call(arithmetic, name, *operands)

        try:
            return None if any(isinstance(operand, Term) for operand in operands) else rational(value)
        except ArithmeticError:
            return None

    def _make(self, name: str, *operands: Number) -> Number:
        if (made := self._made.get(key := (name, *operands))) is None:
            made = self._made[key] = self._new(name, operands)
        if made is self.culprit:
            raise OutOfRange(self.charge)
        return made

    def _new(self, name: str, operands: tuple[Number, ...]) -> Number:
        if any(map(varies, operands)):
            return Term(self, name, operands, None, False)
        if name in BALL_ALGEBRA:
            ball = BALL_ALGEBRA[name](*map(ball_of, operands))
        else:
            ball = self._evaluate(name, operands[:-1], ball_of(operands[-1]))
        if not ball.is_finite():
            raise Undecided
        term = Term(self, name, operands, ball, any(map(is_unknown, operands)))
        return ZERO if ball.is_zero() or (ball.contains(0) and not term.unknown and self._vanishes(term)) else term

    def _vanishes(self, constant: Term) -> bool:
        """Tell whether symbolic arithmetic shows a constant to be 0, as it does sin(pi)."""
        forms = self._forms
        if self.presumes_zeros and _seems_zero(constant):
            return True
        try:
            for term in parts(constant, forms, constants=True):
                operands = [forms[o] if isinstance(o, Term) else o for o in term.operands]
                if term.name in _OPERATORS:
                    forms[term] = _OPERATORS[term.name](*operands)
                elif term.name in functions.FUNCTIONS:
                    forms[term] = functions.call(self._symbolic, term.name, *operands)
                else:
                    return False
        except ArithmeticError:
            return False
        return is_zero(forms[constant])


_ALGEBRA: dict[str, Callable[..., Number]] = {"add": Terms.add, "mul": Terms.multiply, "pow": Terms.power}
_OPERATORS: dict[str, Callable[..., Value]] = {"add": add, "mul": mul, "rational": pos}
BALL_ALGEBRA: dict[str, Callable[..., arb]] = {**_OPERATORS, "pow": pow}


def _seems_zero(constant: Term) -> bool:
    """Tell whether a constant cancels to half of the bits, though it is made of ordinary numbers alone.

    A long or a tiny number in it, as in (1 - 1e-700) + cos(pi), may just have been rounded away.
    """
    ordinary, within = ctx.prec // _ORDINARY_SHARE, parts(constant, constants=True)
    for number in (operand for part in within for operand in part.operands):
        if isinstance(number, Term):
            if not arb((1, -ordinary)) < abs(ball_of(number)) < arb((1, ordinary)):
                return False
        elif length(number) > 2 * ordinary:
            return False
    size = max(ball_of(operand).abs_upper() for operand in constant.operands)
    return constant.name not in ("mul", "pow", "exp") and bool(
        ball_of(constant).rad() < size * arb((1, -ctx.prec // 2))
    )


def parts(number: Number, known: Container[Term] = (), constants: bool = False) -> list[Term]:
    """Return the terms in x that make up a number, or else the constants too, each after its operands."""
    found: set[Term] = set()
    stack = [number]
    while stack:
        term = stack.pop()
        if isinstance(term, Term) and (constants or term.ball is None) and term not in found and term not in known:
            found.add(term)
            stack += term.operands
    return sorted(found, key=lambda term: term.index)


def factors_of(number: Number) -> list[Number]:
    if isinstance(number, Term) and number.name == "mul" and varies(number):
        return [factor for operand in number.operands for factor in factors_of(operand)]
    return [number]


def addends(number: Number) -> list[Number]:
    """Return the numbers whose sum this is, looking through constant factors."""
    found: list[Number] = []
    waiting: list[tuple[Number, Number]] = [(ONE, number)]
    while waiting:
        factor, part = waiting.pop()
        if isinstance(part, Term) and varies(part) and part.name == "add":
            waiting += [(factor, operand) for operand in part.operands]
        elif isinstance(part, Term) and varies(part) and part.name == "mul" and not all(map(varies, part.operands)):
            constant, rest = sorted(part.operands, key=varies)
            waiting.append((factor * constant, rest))
        else:
            found.append(factor * part)
    return found


def with_common_factor(number: Number) -> Number:
    """Write a b + a c as a (b + c), whose sign intervals can see where b + c touches 0."""
    if len(products := list(map(factors_of, addends(number)))) < 2:
        return number
    common: list[Number] = []
    for factor in list(filter(varies, products[0])):
        if all(factor in product for product in products):
            common.append(factor)
            for product in products:
                product.remove(factor)
    if not common:
        return number
    rest: Number = sum((reduce(mul, product, ONE) for product in products), ZERO)
    return reduce(mul, common, rest)


class Reading[T]:
    """Works out something about terms, each from the same about its operands."""

    def __init__(self, terms: Terms, x: T) -> None:
        self.terms = terms
        self.known: dict[Term, T] = {terms.x: x}

    def __call__(self, number: Number) -> T:
        if not isinstance(number, Term) or number.ball is not None:
            return self.constant(number)
        if number not in self.known:
            for term in parts(number, self.known):
                if term not in self.known:
                    self.known[term] = self.step(term)
        return self.known[number]

    def constant(self, number: Number) -> T:
        raise NotImplementedError

    def step(self, term: Term) -> T:
        raise NotImplementedError
