"""A formula as a sum of harmonics C(x) cos(angle) + S(x) sin(angle), whose angles are linear in x.

Products and powers of sines and cosines are multiplied out, so sin(x)^2 / x has the mean 1 / (2x) and one
harmonic of frequency 2. A harmonic is named by its angle's multiples of the formula's own distinct angles.
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterable
from functools import cache, reduce
from operator import add, sub
from typing import Any

from gmpy2 import mpq

from cgq.formula import functions
from cgq.formula.arithmetic import Arithmetic, Curve
from cgq.formula.tree import Node, rewritten, varies, walk
from cgq.formula.values import ONE, ZERO, Value, is_zero

type Harmonic = tuple[int, ...]
"""Its first multiple that is not 0 is positive. The mean has only zeros."""
type Amplitudes = dict[Harmonic, tuple[Value, Value]]
"""C and S for each harmonic."""

_HIGHEST_POWER = 16
"""A higher power of a sum of waves multiplies out to too many harmonics."""
_MOST_HARMONICS = 64
"""Each costs some tens of the formula's values at each end of a smooth stretch: with more, seconds in all."""


class NoHarmonics(Exception):
    """A formula has no waves, or is no polynomial in them, or has too many harmonics."""


class Waves:
    def __init__(self, tree: Node, curve: Callable[[Node], Curve]) -> None:
        """`curve` evaluates a part of the formula. Raises NoHarmonics."""
        self._tree, self._curve = tree, cache(curve)
        waves = [node for node in walk(tree) if _is_wave(node)]
        if not waves or _degree(tree, _is_wave) == math.inf:
            raise NoHarmonics
        angles = {_shape(wave.children[0]): wave.children[0] for wave in waves}
        self._angles, self._mean = list(map(curve, angles.values())), (0,) * len(angles)
        self._own = {id(wave): tuple(int(shape == _shape(wave.children[0])) for shape in angles) for wave in waves}
        self._plain = {id(node): curve(node) for node in _largest_plain(tree)}
        self._fixed = {id(node) for node in walk(tree) if not any(map(varies, _largest_plain(node)))}
        """The parts whose amplitudes are constants."""
        self.harmonics = [key for key in self._expanded(tree, lambda _: ONE, {}) if key != self._mean]

    def amplitudes(self, arithmetic: Arithmetic, x: Value) -> Amplitudes:
        """A harmonic that is missing is 0 at this x."""
        return self._expanded(self._tree, lambda curve: curve(arithmetic, x), arithmetic.memo)

    def angle(self, harmonic: Harmonic) -> Curve:
        return lambda a, x: sum((k * angle(a, x) for k, angle in zip(harmonic, self._angles) if k), ZERO)

    def envelope(self, arithmetic: Arithmetic, x: Value) -> Value:
        """Return a sum of all amplitudes, which has every feature of each.

        Their factors lie between 1 and 2, and are so odd that a formula's own coefficients are unlikely to undo them.
        """
        amplitudes = self.amplitudes(arithmetic, x)
        total: Value = ZERO
        for index, harmonic in enumerate((self._mean, *self.harmonics)):
            for place, amplitude in enumerate(amplitudes.get(harmonic, ()), 2 * index + 1):
                total += amplitude * (1 + mpq(pow(6173, place, 10007), 10007))
        return total

    def _expanded(self, node: Node, value: Callable[[Curve], Value], memo: dict[Hashable, Any]) -> Amplitudes:
        """`value` evaluates a part without waves. The memo keeps what does not depend on x."""
        if id(node) not in self._fixed:
            return self._operation(node, value, memo)
        if (amplitudes := memo.get(key := (self, id(node)))) is None:
            amplitudes = memo[key] = self._operation(node, value, memo)
        return amplitudes

    def _operation(self, node: Node, value: Callable[[Curve], Value], memo: dict[Hashable, Any]) -> Amplitudes:
        if id(node) in self._plain:
            return {self._mean: (value(self._plain[id(node)]), ZERO)}
        if id(node) in self._own:
            return {self._own[id(node)]: (ONE, ZERO) if node.detail == "cos" else (ZERO, ONE)}
        if node.kind == "if":
            condition, *branches = node.children
            taken = (not is_zero(value(self._curve(_choice(condition, outcome)))) for outcome in (1, 0))
            parts = (self._expanded(branch, value, memo) for branch, is_taken in zip(branches, taken) if is_taken)
            return _collected(item for part in parts for item in part.items())
        if node.kind == "power":
            return reduce(_product, [self._expanded(node.children[0], value, memo)] * int(node.children[1].detail))
        operands = zip((self._expanded(child, value, memo) for child in node.children), node.detail)
        if node.kind == "sum":
            signed = ((part, 1 if sign == "+" else -1) for part, sign in operands)
            return _collected((key, (sign * c, sign * s)) for part, sign in signed for key, (c, s) in part.items())
        return reduce(_product, (part if sign == "*" else _inverse(part) for part, sign in operands))

    def without(self, dropped: Collection[Harmonic], angle_of: Callable[[Harmonic], Curve]) -> Curve:
        """Return the formula less some harmonics, given the angle of each that is kept."""

        def curve(arithmetic: Arithmetic, x: Value) -> Value:
            total: Value = ZERO
            for harmonic, pair in self.amplitudes(arithmetic, x).items():
                if harmonic == self._mean:
                    total += pair[0]
                elif harmonic not in dropped:
                    angle = angle_of(harmonic)(arithmetic, x)
                    total += sum(
                        map(_times, pair, (functions.call(arithmetic, f, angle) for f in ("cos", "sin"))), ZERO
                    )
            return total

        return curve


def _times(first: Value, second: Value) -> Value:
    return ZERO if is_zero(first) or is_zero(second) else first * second


def _collected(terms: Iterable[tuple[Harmonic, tuple[Value, Value]]]) -> Amplitudes:
    total: Amplitudes = {}
    for key, (c, s) in terms:
        if key < (opposite := tuple(-k for k in key)):
            key, s = opposite, -s
        old_c, old_s = total.get(key, (ZERO, ZERO))
        total[key] = old_c + c, old_s + s if any(key) else ZERO
    if len(total) > _MOST_HARMONICS:
        raise NoHarmonics
    return total


def _product(first: Amplitudes, second: Amplitudes) -> Amplitudes:
    terms: list[tuple[Harmonic, tuple[Value, Value]]] = []
    for one, (c, s) in first.items():
        for other, (d, t) in second.items():
            cd, st, ct, sd = _times(c, d), _times(s, t), _times(c, t), _times(s, d)
            if any(one) and any(other):
                terms.append((tuple(map(add, one, other)), ((cd - st) / 2, (sd + ct) / 2)))
                terms.append((tuple(map(sub, one, other)), ((cd + st) / 2, (sd - ct) / 2)))
            else:
                terms.append((max(one, other), (cd, sd + ct)))
    return _collected(terms)


def _inverse(plain: Amplitudes) -> Amplitudes:
    """Return 1 over a part that has only a mean."""
    return {key: (1 / mean, ZERO) for key, (mean, _) in plain.items()}


def _choice(condition: Node, outcome: int) -> Node:
    """Return a formula that is 1 where a condition has an outcome, and else 0."""
    values = (Node("number", condition.position, (), mpq(value)) for value in (outcome, 1 - outcome))
    return Node("if", condition.position, (condition, *values))


def _largest_plain(node: Node) -> list[Node]:
    """Return the largest parts of a formula that hold no wave."""
    if not _degree(node, _is_wave):
        return [node]
    return [] if _is_wave(node) else [part for child in node.children for part in _largest_plain(child)]


def _is_wave(node: Node) -> bool:
    """Tell whether a node is the sine or cosine of a linear function."""
    if node.kind != "call" or node.detail not in ("sin", "cos"):
        return False
    (angle,) = node.children
    has_branches = any(part.kind == "if" for part in walk(angle))
    return not has_branches and _degree(angle, lambda part: part.kind == "variable") == 1


def _degree(node: Node, is_variable: Callable[[Node], bool]) -> float:
    """Return a formula's degree as a polynomial in some of its parts: inf if it is none."""
    if is_variable(node):
        return 1
    degrees = [_degree(child, is_variable) for child in node.children]
    if not any(degrees) or node.kind == "sum" or (node.kind == "if" and not degrees[0]):
        return max(degrees, default=0)
    if node.kind == "product" and "%" not in node.detail:
        return sum(math.inf if degree and sign == "/" else degree for degree, sign in zip(degrees, node.detail))
    if node.kind == "power" and (exponent := node.children[1]).kind == "number":
        return degrees[0] * int(exponent.detail) if exponent.detail in range(1, _HIGHEST_POWER + 1) else math.inf
    return math.inf


def _shape(tree: Node) -> Node:
    return rewritten(tree, lambda node: node._replace(position=0))
