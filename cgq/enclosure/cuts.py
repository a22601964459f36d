"""Where to cut a panel. Any point inside will do, so only `root` has a part in the proof."""

from collections.abc import Iterator

from flint import arb, ctx
from gmpy2 import mpq

from cgq.enclosure.terms import Number, ball_of, parts, varies
from cgq.enclosure.tracing import BallValues, ExactPoint, Tracer, as_number
from cgq.formula.values import ZERO, Undecided, length, sign

ZERO_LEAF = "a zero"
"""The name of a place that is known only by its ball."""
_WIDEST_RATIO = 4
"""A panel whose ends are further than this apart, as seen from a singular point, is cut geometrically."""


def nearby(number: Number | arb) -> mpq:
    """Return a rational that is a constant, or close to it."""
    if isinstance(number, mpq):
        return number
    mantissa, exponent = map(int, (number if isinstance(number, arb) else ball_of(number)).mid().man_exp())
    return mantissa * mpq(2) ** exponent


def simplest(low: mpq, high: mpq) -> mpq:
    """Return the rational with the least denominator from `low` to `high`, by their continued fractions."""
    if low <= 0:
        return ZERO if high >= 0 else -simplest(-high, -low)
    p, q, earlier_p, earlier_q = 1, 0, 0, 1
    while (whole := -(-low.numerator // low.denominator)) > high:
        whole -= 1
        p, q, earlier_p, earlier_q = whole * p + earlier_p, whole * q + earlier_q, p, q
        low, high = 1 / (high - whole), 1 / (low - whole)
    return mpq(whole * p + earlier_p, whole * q + earlier_q)


def middle(low: mpq, high: mpq, pole: mpq) -> mpq:
    """Return a short rational near the middle: the geometric middle, as seen from the pole, of a long panel."""
    if low < 0 < high and min(-low, high) * 64 > high - low:
        return ZERO
    near, far = sorted((abs(low - pole), abs(high - pole)))
    if low <= pole <= high or far <= 2 * _WIDEST_RATIO * near:
        target, slack = (low + high) / 2, (high - low) / 16
        if not low <= pole <= high:
            target = pole + sign(low - pole) * nearby((ball_of(near) * ball_of(far)).sqrt())
    else:
        steps = int(far / near).bit_length() // 2
        distance = near * 2 ** (steps - steps % 2 or 1)
        target, slack = pole + sign(low - pole) * distance, distance / 64
    return simplest(target - slack, target + slack)


def sign_at(place: ExactPoint, term: Number) -> int | None:
    """Return a term's sign at a place, or None if it cannot be told from 0."""
    try:
        return sign(place(term))
    except Undecided:
        return None


def _guesses(tracer: Tracer, low: mpq, high: mpq) -> Iterator[Number]:
    """Yield the simplest rational, multiple of pi and square root in an interval, if simpler than chance gives."""
    f, pi = tracer.terms, as_number(tracer.constant("pi"))
    chance = int((abs(low) + abs(high) + 1) / (high - low)).bit_length()
    if length(guess := simplest(low, high)) < chance * 3 // 4 + 4:
        yield guess
    if length(guess := simplest(low / nearby(pi), high / nearby(pi))) < chance // 2 + 4:
        yield guess * pi
    if low * high > 0 and length(guess := simplest(*sorted((low * low, high * high)))) < chance // 2 + 4:
        yield sign(low) * f.power(guess, mpq(1, 2))


def between(left: ExactPoint, x: Number, right: ExactPoint) -> bool:
    return bool(ball_of(x - left.x) > 0 and ball_of(right.x - x) > 0)


def known_zero(
    tracer: Tracer, term: Number, left: ExactPoint, right: ExactPoint, near: arb | None = None
) -> ExactPoint | None:
    """Return a place inside a panel, and near a ball if one is given, at which a term is seen to be exactly 0."""
    f, ends = tracer.terms, (left.x, right.x) if near is None else (near.lower(), near.upper())
    for line in _lines(tracer, term):
        slope, offset = tracer.derivative(line), ExactPoint(f, ZERO)(line)
        low, high = sorted(nearby(slope) * nearby(end) + nearby(offset) for end in ends)
        for guess in _guesses(tracer, low, high):
            x = (guess - offset) / slope
            if between(left, x, right) and sign_at(place := ExactPoint(f, x), term) == 0:
                return place
    return None


def _lines(tracer: Tracer, term: Number) -> list[Number]:
    """Return x, and each angle in a term that is linear in x. At a zero of 1 + cos(x - 1), only x - 1 is simple."""
    angles = (part.operands[0] for part in parts(term) if part.name in ("sin", "cos"))
    lines = (u for u in angles if not varies(slope := tracer.derivative(u)) and not ball_of(slope).contains(0))
    return list(dict.fromkeys((tracer.terms.x, *lines)))


def root(tracer: Tracer, term: Number, left: ExactPoint, right: ExactPoint) -> ExactPoint | None:
    """Return a place at which a term is exactly 0, given that it is continuous, with opposite signs at the ends."""
    f, slope = tracer.terms, tracer.derivative(term)
    x: Number
    if not varies(slope):
        inside = middle(nearby(left.x), nearby(right.x), ZERO)
        if not between(left, inside, right):
            return None
        x = inside - ExactPoint(f, inside)(term) / slope
    elif (bracket := _bracket(tracer, term, left, right)) is None:
        return None
    elif place := known_zero(tracer, term, left, right, bracket):
        return place
    else:
        x = f.leaf(ZERO_LEAF, bracket)
    if not between(left, x, right):
        return None
    f.declare_zero(ExactPoint(f, x)(term))
    return ExactPoint(f, x)


def _bracket(tracer: Tracer, term: Number, left: ExactPoint, right: ExactPoint) -> arb | None:
    """Return a narrow ball inside a panel over which a term changes sign. Newton's method, kept safe by bisection."""
    slope, rising = tracer.derivative(term), sign(right(term))
    low, high = left.ball.upper(), right.ball.lower()
    x, last, rounding = ((low + high) / 2).mid(), high - low, arb((1, 8 - ctx.prec))
    for _ in range(2 * ctx.prec):
        samples = BallValues(tracer.terms, [x])
        value = samples(term)[0]
        step = value / samples(slope)[0]
        if not (value > 0 or value < 0):
            break
        low, high = (low, x) if value * rising > 0 else (x, high)
        newton = low < (x - step).mid() < high and abs(step) < last / 2
        following = (x - step if newton else (low + high) / 2).mid()
        last = abs(following - x)
        if last < abs(x) * rounding or abs(step) < abs(x) * rounding:
            break
        x = following
    reach = 4 * ((step.abs_upper() if step.is_finite() else 0) + (abs(x) + right.ball - left.ball) * rounding)
    for widening in (0, 16, ctx.prec // 3):
        ends = [(x + side * reach * arb((1, widening))).mid() for side in (-1, 1)]
        below, above = BallValues(tracer.terms, ends)(term)
        if left.ball < ends[0] < ends[1] < right.ball and below * rising < 0 < above * rising:
            return ends[0].union(ends[1])
    return None
