"""Random sums of weights with random modifiers, against moments in closed form. Takes a count and a first seed."""

import random
import sys
import time
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import mpmath as mp
from cpu_limit import OutOfTime, cpu_limit
from reference import assert_rounded, gauss_rule, number

import cgq

SLOW_SECONDS, MOST_SECONDS = 10, 60
INFINITY = float("inf")


class Part(NamedTuple):
    """A weight of u. `integral(r, tilt, low, high)` is that of u^r exp(tilt u) over [low, high], which are exact."""

    call: str
    integral: object
    points: tuple | None = None
    """Its support points, if they are finitely many."""


def within(low, high, start, stop):
    return (number(end) for end in (max(low, start), min(high, stop)))


def power_and_exponential(power, rate, low, high):
    """Return the integral of u^power exp(-rate u) from low to high, which are not negative."""
    if low >= high:
        return mp.mpf(0)
    if rate > 0:
        return mp.gammainc(power + 1, rate * low, rate * high) / rate ** (power + 1)
    ends = [end ** (power + 1) * mp.hyp1f1(power + 1, power + 2, -rate * end) for end in (low, high)]
    return (ends[1] - ends[0]) / (power + 1)


def gamma(chance):
    shape = chance.choice(["1/2", "1", "2", "7/3", "20"])

    def integral(r, tilt, low, high):
        return power_and_exponential(r + number(shape) - 1, 1 - tilt, *within(low, high, 0, INFINITY)) / mp.gamma(
            number(shape)
        )

    return Part(f"gamma(shape={shape}", integral)


def power_law(chance):
    a = chance.choice(["1/3", "1", "5/2"])

    def integral(r, tilt, low, high):
        return number(a) * power_and_exponential(r + number(a) - 1, -tilt, *within(low, high, 0, 1))

    return Part("uniform(" if a == "1" else f"beta(a={a}, b=1", integral)


def normal(chance):
    def from_zero(j, end):
        return mp.sign(end) ** (j + 1) * 2 ** (mp.mpf(j) / 2 - 1) * mp.gammainc(mp.mpf(j + 1) / 2, 0, end * end / 2)

    def integral(r, tilt, low, high):
        start, stop = number(low) - tilt, number(high) - tilt
        parts = (mp.binomial(r, j) * tilt ** (r - j) * (from_zero(j, stop) - from_zero(j, start)) for j in range(r + 1))
        return mp.fsum(parts) * mp.exp(tilt * tilt / 2) / mp.sqrt(mp.pi)

    return Part("normal(", integral)


def summed(masses):
    def integral(r, tilt, low, high):
        return mp.fsum(mass() * k**r * mp.exp(tilt * k) for k, mass in masses if low <= k <= high)

    return integral


def binomial(chance):
    trials, p = chance.choice([1, 2, 5]), chance.choice(["1/2", "1/10"])
    masses = [
        (k, lambda k=k: mp.binomial(trials, k) * number(p) ** k * (1 - number(p)) ** (trials - k))
        for k in range(trials + 1)
    ]
    return Part(f"binomial(trials={trials}, p={p}", summed(masses), tuple(range(trials + 1)))


def point(chance):
    return Part("point(at=0", summed([(0, lambda: 1)]), (0,))


def poisson(chance):
    mean = chance.choice(["1/2", "3"])

    def integral(r, tilt, low, high):
        def up_to(last):
            return mp.fsum(k**r * rate**k / mp.factorial(k) for k in range(int(last) + 1) if k <= last)

        rate = number(mean) * mp.exp(tilt)
        whole = mp.bell(r, rate) * mp.exp(rate) if high == INFINITY else up_to(high)
        return (whole - (up_to(-(-low // 1) - 1) if low > 0 else 0)) * mp.exp(-number(mean))

    return Part(f"poisson(mean={mean}", integral)


class Term(NamedTuple):
    part: Part
    factor: Fraction
    loc: Fraction
    scale: Fraction
    cut: tuple
    """In u. It is normalised over this, if at all."""
    normalize: bool

    def text(self):
        arguments = [f"loc={self.loc}", f"scale={self.scale}", *["normalize=true"] * self.normalize]
        if self.cut != (-INFINITY, INFINITY):
            arguments.append("support=({}, {})".format(*sorted(self.loc + self.scale * end for end in self.cut)))
        return f"{self.factor}*{self.part.call}{', ' * (self.part.call[-1] != '(')}{', '.join(arguments)})"

    def kept(self, loc, scale, support):
        """Return the range of u that is left, if x = loc + scale * u must lie in `support`."""
        low, high = sorted((end - loc) / scale for end in support)
        return max(low, self.cut[0]), min(high, self.cut[1])


def random_term(chance):
    part = chance.choice([gamma, power_law, normal, binomial, point, point, poisson])(chance)
    cuts = [(-INFINITY, INFINITY)] * 4 + [(Fraction(-1, 2), Fraction(3, 4)), (Fraction(-1, 2), Fraction(9, 4))]
    return Term(
        part,
        Fraction(chance.choice(["1", "1/3", "0.05", "7", "1e-12"])),
        Fraction(chance.choice(["0", "0", "1", "-2", "1/2", "30"])),
        Fraction(chance.choice(["1", "1", "-1", "1/2", "3", "1/100"])),
        chance.choice(cuts),
        chance.random() < 0.3,
    )


class Case:
    def __init__(self, seed):
        chance = random.Random(seed)
        self.terms = [random_term(chance) for _ in range(chance.randint(1, 4))]
        self.n = chance.randint(1, 7)
        self.loc, self.scale = (Fraction(chance.choice(values)) for values in (["0", "0", "-1/3"], ["1", "1", "-2"]))
        self.support = chance.choice([(-INFINITY, INFINITY)] * 4 + [(Fraction(-3), Fraction(2)), (0, INFINITY)])
        self.power, self.tilt = chance.choice([0, 0, 0, 2]), Fraction(chance.choice(["0", "0", "0", "-1/7", "1/9"]))
        self.cubed, self.normalize = chance.random() < 0.2, chance.random() < 0.3
        self.options = {
            "weight": " + ".join(term.text() for term in self.terms),
            "n": self.n,
            "loc": self.loc,
            "scale": self.scale,
            "support": self.support,
            "normalize": self.normalize,
            "digits": chance.choice([None, None, 8, 30]),
            "certify": chance.random() < 0.3,
        }
        if self.power or self.tilt:
            self.options["times"] = f"x^{self.power}" + f"*exp({self.tilt}*x)" * bool(self.tilt)
        if self.cubed:
            self.options["map"] = "-x^3"

    def placed(self):
        """Yield each term with the loc and scale that lead to the final x, and what is left of its range."""
        for term in self.terms:
            loc, scale = self.loc + self.scale * term.loc, self.scale * term.scale
            low, high = term.kept(loc, scale, self.support)
            if low <= high:
                yield term, loc, scale, low, high

    def points(self):
        found = set()
        for term, loc, scale, low, high in self.placed():
            own = term.part.points
            if term.part.call.startswith("poisson") and high < INFINITY:
                own = range(int(high) + 1)
            if own is not None:
                found |= {loc + scale * k for k in own if low <= k <= high}
            elif term.part.call.startswith("poisson") or term.part.integral(0, mp.mpf(0), low, high):
                return INFINITY
        return len(found - {0} if self.power else found)

    def unnormalised(self, r):
        total, r = 0, r + self.power
        for term, loc, scale, low, high in self.placed():
            loc, scale, tilt = number(loc), number(scale), number(self.tilt)
            powers = (
                mp.binomial(r, j) * loc ** (r - j) * scale**j * term.part.integral(j, tilt * scale, low, high)
                for j in range(r + 1)
            )
            mass = term.part.integral(0, mp.mpf(0), *term.cut) if term.normalize else 1
            total += number(term.factor) * mp.exp(tilt * loc) * mp.fsum(powers) / mass
        return total

    def moment(self, r):
        return self.unnormalised(r) / (self.unnormalised(0) if self.normalize else 1)


def judge(case):
    """Return what became of a case, and why if that is not `right`."""
    exists = case.n <= case.points()
    try:
        rule = cgq.rule(**case.options)
    except cgq.CgqError as error:
        if isinstance(error, cgq.NoRuleError):
            counted = error.largest == (case.points() or None)
            return ("rightly refused", "") if not exists and counted else ("wrong", str(error))
        return "refused", str(error).splitlines()[0]
    if not exists:
        return "wrong", "there is no such rule"
    with mp.workdps(300):
        # A shift by 1000 keeps a node at 0 from spoiling the reference's relative test.
        moments = {}

        def shifted(r):
            if (r, mp.mp.prec) not in moments:
                moments[r, mp.mp.prec] = case.moment(r)
            return mp.fsum(mp.binomial(r, j) * 1000 ** (r - j) * moments[j, mp.mp.prec] for j in range(r + 1))

        nodes, weights = gauss_rule(shifted, case.n, digits=130, start=150)
        nodes = [mp.chop(x - 1000, mp.mpf(10) ** -120) for x in nodes]
        if case.cubed:
            nodes, weights = [-(x**3) for x in reversed(nodes)], weights[::-1]
        try:
            assert_rounded(rule.columns["node"], nodes, rule.digits)
            assert_rounded(rule.columns["weight"], weights, rule.digits)
        except AssertionError as error:
            return "wrong", str(error)
    return "proved" if rule.guarantee == "proved" else "right", ""


def judge_in_time(case):
    try:
        with cpu_limit(MOST_SECONDS):
            return judge(case)
    except OutOfTime:
        return "given up", f"over {MOST_SECONDS} CPU seconds"


def sweep(seeds):
    totals = Counter()
    for seed in seeds:
        case, start = Case(seed), time.process_time()
        outcome, reason = judge_in_time(case)
        totals[outcome] += 1
        if reason or time.process_time() - start > SLOW_SECONDS:
            options = {name: str(value) for name, value in case.options.items()}
            print(f"{outcome} in {time.process_time() - start:.1f} s, seed {seed}: {options}: {reason}", flush=True)
    print(f"{len(seeds)} sums: " + ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    return totals


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(500, 0)[len(sys.argv) - 1 :]]
    sys.exit(sweep(range(first, first + count))["wrong"] > 0)
