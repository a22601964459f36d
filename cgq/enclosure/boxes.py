"""Continue a term from a real panel to a complex box about it, and bound it there."""

from contextlib import suppress
from typing import NamedTuple

from flint import acb, arb

from cgq.enclosure.functions import PRIMITIVES
from cgq.enclosure.functions.row import wide_log
from cgq.enclosure.intervals import Interval
from cgq.enclosure.regions import inside, margins
from cgq.enclosure.terms import Number, Reading, Term, ball_of, by_squaring, varies
from cgq.enclosure.tracing import Middle, Tracer, as_number
from cgq.formula.values import is_integer

_ANYWHERE = acb(arb.nan(), arb.nan())
_TAYLOR_ORDER = 4
"""It sees through a sum in which the terms up to the cube cancel."""
_WIDE = 8
"""A product's logarithm that is known to within this costs too few nodes to be worth narrowing."""


class NotAnalytic(Exception):
    """A box may hold a pole or a branch point."""


class Box(NamedTuple):
    """The values of an analytic function that is real on the panel."""

    values: acb
    logarithm: acb | None = None
    """If the function is sign * exp(W), with W analytic and real on the panel: the values of W.

    exp(z) + 1 stays far from 0 on a box whose `values` surround 0, and only this shows it.
    """
    sign: int = 1

    @property
    def size(self) -> arb:
        """Bounds the function's modulus, unless it is not finite."""
        sizes = [self.values.abs_upper(), *([] if self.logarithm is None else [self.logarithm.real.upper().exp()])]
        return min((size.upper() for size in sizes if size.is_finite()), default=arb.nan())


def _meet(one: acb, other: acb) -> acb:
    if not (one.is_finite() and other.is_finite()):
        return one if one.is_finite() else other
    return acb(one.real.intersection(other.real), one.imag.intersection(other.imag))


def _exp(w: acb) -> acb:
    """FLINT's own, like its logarithm, is far too wide on a wide box."""
    modulus, angle = Interval(w.real.lower().exp(), w.real.upper().exp()), w.imag.abs_upper()
    if not modulus.finite:
        return _ANYWHERE
    cosine, sine = (angle.cos(), angle.sin()) if angle < 1.5 else (arb(-1), arb(1))
    return acb((modulus * Interval(cosine, arb(1))).ball, arb(0, (modulus.high * sine).abs_upper()))


def _box(values: acb, logarithm: acb | None = None, sign: int = 1) -> Box:
    """Return a Box in which each form is narrowed by the other."""
    if logarithm is not None and logarithm.is_finite():
        values = _meet(values, sign * _exp(logarithm))
    else:
        logarithm = None
    if values.is_finite() and not values.real.contains(0):
        sign = 1 if values.real > 0 else -1
        own = wide_log(values if sign > 0 else -values)
        logarithm = own if logarithm is None else _meet(logarithm, own)
    return Box(values, logarithm if logarithm is not None and logarithm.is_finite() else None, sign)


def _dominant(large: Box, small: Box) -> acb | None:
    """Return the logarithm of a sum whose first term is the larger throughout."""
    if large.logarithm is None or not (ratio := small.size * (-large.logarithm.real.lower()).exp()) < 1:
        return None
    return large.logarithm + acb((1 - ratio).log().union((1 + ratio).log()), arb(0, ratio.asin().abs_upper()))


class Boxes(Reading[Box]):
    """The terms of a Span, on a box that holds it. Raises NotAnalytic."""

    def __init__(self, tracer: Tracer, z: acb, middle: Middle, slopes: bool = False) -> None:
        """`middle` samples one point of the panel. With `slopes`, nothing is narrowed."""
        super().__init__(tracer.terms, _box(z))
        self._tracer, self._middle = tracer, middle
        self._offset = z - middle(self.terms.x)[0]
        self._slopes = self if slopes else Boxes(tracer, z, middle, slopes=True)

    def constant(self, number: Number) -> Box:
        ball = ball_of(number)
        return Box(acb(ball), None if ball.contains(0) else acb(abs(ball).log()), 1 if ball > 0 else -1)

    def step(self, term: Term) -> Box:
        self._slopes.known[term] = box = self._enclose(term)
        with suppress(NotAnalytic):
            self._slopes.known[term] = box = self._narrowed(term, box)
        return box

    def _narrowed(self, term: Term, box: Box) -> Box:
        """Apply the mean value theorem from the middle: to a sum or a primitive, or to a wide product's logarithm."""
        name, (values, logarithm, sign) = term.name, box
        if self._slopes is self or (name in PRIMITIVES and PRIMITIVES[name].box is None):
            return box
        if name not in ("mul", "pow"):
            return _box(_meet(values, self._centred(term)), logarithm, sign)
        if logarithm is None or logarithm.real.rad() < _WIDE or (name == "mul" and not all(map(varies, term.operands))):
            return box
        change = self._slopes(self._middle.log_derivative(term)).values * self._offset
        return _box(values, _meet(logarithm, abs(self._middle(term)[0]).log() + change), sign)

    def _enclose(self, term: Term) -> Box:
        name, (*others, last) = term.name, term.operands
        if name in ("pow", "log") and self._slopes is not self and margins(term):
            self._keep_from_zero(term.operands[0])
        if name == "pow":
            return self._power(self(others[0]), last)
        x = self(last)
        if name == "add":
            first = self(others[0])
            for large, small in ((first, x), (x, first)):
                if (logarithm := _dominant(large, small)) is not None:
                    return _box(first.values + x.values, logarithm, large.sign)
            return _box(first.values + x.values)
        if name == "mul":
            first = self(others[0])
            logarithm = None if first.logarithm is None or x.logarithm is None else first.logarithm + x.logarithm
            return _box(first.values * x.values, logarithm, first.sign * x.sign)
        if name == "exp":
            return _box(_ANYWHERE, x.values)
        if name == "log" and x.logarithm is not None and x.sign > 0:
            return _box(x.logarithm)
        if name == "log":
            raise NotAnalytic
        of_logarithm = PRIMITIVES[name].logarithm
        logarithm = None if of_logarithm is None else of_logarithm(*others, x.values)
        if (enclose := PRIMITIVES[name].box) is None:  # the integral of an analytic slope is analytic
            return _box(self._centred(term), logarithm)
        if not (x.values.is_finite() and inside(x.values.real, name)):
            if name == "gamma_inc":  # its slope is elementary, and continues it where the argument winds about 0
                return _box(self._centred(term, None if x.logarithm is None else self._gamma_slope(*term.operands)))
            raise NotAnalytic
        if not (values := enclose(*others, x.values)).is_finite():
            raise NotAnalytic
        return _box(values, logarithm)

    def _centred(self, term: Term, slope: Number | None = None) -> acb:
        slope = self._tracer.derivative(term) if slope is None else slope
        return self._middle(term)[0] + self._slopes(slope).values * self._offset

    def _gamma_slope(self, shape: Number, u: Number) -> Number:
        """Return that of gamma_inc by way of u' / u, in which the size of a tiny u has cancelled."""
        return -self.terms.power(u, shape) * self.terms("exp", -u) * self._middle.log_derivative(u)

    def _keep_from_zero(self, number: Number) -> None:
        """Narrow each factor that cancels, as x - sin(x) does near x = 1e-9, by more terms of Taylor's theorem."""
        if not isinstance(number, Term) or not varies(number) or self(number).logarithm is not None:
            return
        if number.name in ("mul", "pow"):
            for operand in number.operands:
                self._keep_from_zero(operand)
            self.known[number] = self._slopes.known[number] = self._enclose(number)
        elif self._middle.cancels(number):
            derivative, total, power = as_number(number), acb(0), acb(1)
            for k in range(1, _TAYLOR_ORDER + 1):
                total += self._middle(derivative)[0] * power
                derivative, power = self._tracer.derivative(derivative) / k, power * self._offset
            total += self._slopes(derivative).values * power
            self.known[number] = self._slopes.known[number] = _box(_meet(self(number).values, total))

    def _power(self, base: Box, exponent: Number) -> Box:
        whole = int(exponent) if is_integer(exponent) else 0
        values = by_squaring(base.values, whole, acb.__mul__) if whole > 0 else _ANYWHERE
        if base.logarithm is not None and (whole or base.sign > 0):
            return _box(values, base.logarithm * ball_of(exponent), base.sign if whole % 2 else 1)
        if whole <= 0:
            raise NotAnalytic
        return _box(values)
