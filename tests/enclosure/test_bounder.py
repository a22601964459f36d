"""What the survey and the sums learn from the enclosure, held against mpmath and closed forms."""

import math
import random

import gmpy2
import mpmath as mp
import pytest
from flint import arb
from gmpy2 import mpfr, mpq
from test_proof_bounds import random_formula

from cgq.enclosure.balls import Balls, to_ball, working_precision
from cgq.enclosure.blocks import Block
from cgq.enclosure.bounder import Bounder, NoEnclosure
from cgq.enclosure.regions import NO_VALUE
from cgq.enclosure.sizes import log_size
from cgq.enclosure.sums import SumBounder
from cgq.formula.arithmetic import constant
from cgq.formula.interpreter import Formula

ORIGIN, NO_GROWTH = constant(mpq(0)), mpq(0)


def curve(text):
    formula = Formula(text, "test", variable="x")
    return lambda arithmetic, x: formula.evaluate(arithmetic, {"x": x})


def bounder(text):
    return Bounder(curve(text))


def tail(text, way, start=1024):
    return bounder(text).tail(ORIGIN, 1, way, mpfr(start), thorough=True)


def test_random_bounds_hold_the_values():
    checked = 0
    for seed in range(100):
        rng = random.Random(seed)
        function = curve(text := random_formula(rng, 4))
        low, width = mpq(rng.randint(1, 40), 8), mpq(rng.choice((1, 30, 300)), 100)
        try:
            plain = Bounder(function).interval(ORIGIN, low, low + width)
            scales = Bounder(function).scales(ORIGIN, mpfr(low), 1, width)
        except NoEnclosure:  # a constant such as log(0)
            continue
        assert plain.rough_mass(NO_GROWTH) <= plain.mass(NO_GROWTH), text
        assert scales.rough_mass(NO_GROWTH) <= scales.mass(NO_GROWTH), text
        for share in (mpq(1, 997), mpq(3, 7), mpq(996, 997)):
            x, far = low + width * share, low * mpq(math.exp(width * share))
            with working_precision(400):
                try:
                    near_size, far_size = (to_ball(function(Balls(), place)).abs_lower() for place in (x, far))
                except NO_VALUE:
                    continue
            assert not near_size > plain.height, text
            assert log_size(far_size) + math.log(far * width) <= scales.mass(NO_GROWTH) + 1e-6, text
            checked += plain.bounded
    assert checked > 200


@pytest.mark.parametrize("text", ["exp(-x^2)", "1+erf(-x)", "1/(1+x^2)", "x^2.5*besselk(1, x)", "x^2-20*x+100.5"])
def test_a_bound_is_smooth_and_tight_on_a_short_interval(text):
    bound = bounder(text).interval(ORIGIN, mpq(10), 10 + mpq(1, 512), 256)
    with working_precision(400):
        assert bound.regular and 1 <= bound.height / to_ball(curve(text)(Balls(), mpq(10))) + arb(2) ** -60 < 2


@pytest.mark.parametrize(
    "peak",
    ["exp(-1e12*(X-3)^2)", "e^(-1e12*(X^2-6*X+9))", "sech(1e6*log(X/3))", "1/(1+1e20*(X-3)^2)", "(abs(X-3) < 1e-9)"],
)
def test_a_low_peak_is_rough_however_it_is_spelled(peak):
    near, far = (bounder(f"(1 + 1e-40*{peak.replace('X', x)})/x^2") for x in ("x", "(x/10)"))
    for bound in (
        near.interval(ORIGIN, mpq(13, 5), mpq(18, 5)),
        near.scales(ORIGIN, mpfr(1), 1, mpq(5)),
        far.tail(ORIGIN, 1, 1, mpfr(4), thorough=True),
    ):
        assert bound.rough_mass(NO_GROWTH) > math.log(1e-55)


@pytest.mark.parametrize("text", ["1 + exp(-x)*abs(sin(x))", "sqrt(4 + exp(-x)*sin(1e9*x))"])
def test_a_tiny_rough_addend_leaves_the_rest_smooth(text):
    rough = bounder(text).interval(ORIGIN, mpq(100), mpq(200)).rough_height
    assert math.exp(-100) / 4.001 <= rough < 2 * math.exp(-100)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("x^-6", (5, True)),
        ("1/(x^6*log(x))", (5, True)),
        ("1/(x^6*log(x)^1.01)", (6, True)),
        ("exp(-pi*log(x))*x^(pi-6)", (5, True)),
        ("exp(x)", (0, True)),
        ("sin(x)^2/x^2", (1, False)),
        ("exp(-log(x)^2)", (None, False)),
        ("exp(x*sin(x))", (0, False)),
    ],
)
def test_a_tail_shows_which_moments_converge(text, verdict):
    assert tail(text, 1).finite_moments() == verdict


@pytest.mark.parametrize("name", ["sin", "expm1", "log1p", "tanh", "asin", "atan", "erf", "li2", "j1", "lambertw"])
def test_a_function_that_vanishes_at_0_is_bounded_all_the_way_there(name):
    assert 0.49 < gmpy2.exp(tail(f"{name}(x)/x", -1, 256).mass(NO_GROWTH)) * 256 < 1.2


def test_a_tail_is_weighted_and_may_begin_further_out():
    """The integral of x^-5 (x / 1024)^2 from 1024 e^3 on."""
    assert tail("x^-5", 1).mass(mpq(2), beyond=3) == pytest.approx(-4 * math.log(1024) - 6 - math.log(2), rel=1e-12)


def test_a_tail_is_rough_where_a_part_of_it_has_no_series():
    """At this start the square's leading term does not yet dominate, so its root has only a range."""
    bound = tail("1/hypot(1, x - 85000)^9 * exp(-x)", 1, 4)
    assert bound.rough_mass(NO_GROWTH) == bound.mass(NO_GROWTH) < 0


def test_a_zero_is_found_to_any_precision():
    found = bounder("abs(cos(x) - x)")
    zero = found.interval(ORIGIN, mpq(1, 2), mpq(1)).zero()
    with mp.workprec(3000):
        assert abs(mp.mpf(str(found.place(zero, 2900))) - mp.findroot(lambda x: mp.cos(x) - x, 0.7)) < mp.ldexp(
            1, -2890
        )


def test_a_function_with_no_bound_is_named():
    with pytest.raises(NoEnclosure, match="gamma_inc"):
        bounder("gamma_inc(x, x)").interval(ORIGIN, mpq(1), mpq(2))


@pytest.mark.parametrize(
    ("text", "power", "total", "slack"),
    [
        ("x^-3.5", 2, lambda: mp.zeta(1.5, 16), 4),
        ("2^-x", 1, lambda: 17 / mp.mpf(2) ** 15, 100),
        ("2^-x + ((x-200)^2 == 0)", 0, lambda: 1, 1000),
    ],
)
def test_the_rest_of_a_sum_is_bounded(text, power, total, slack):
    bounder, blocks = SumBounder(curve(text)), [*(Block(k, k + 3) for k in range(16, 256, 4)), Block(256, None)]
    rest = sum(bounder.bound(block, power) for block in blocks)
    assert 1 <= float(rest) / total() < slack


@pytest.mark.parametrize(
    ("text", "low", "logarithm"),
    [
        ("exp(0.999999*x) * besselk(1, x)", 10**6, lambda x: x * mp.mpf("0.999999") + mp.log(mp.besselk(1, x))),
        ("gamma(x + 1/2) / gamma(x) * cos(x/1e4)", 10**4, lambda x: mp.log(mp.rf(x, 0.5) * mp.cos(x / 10**4))),
        ("exp(x - sqrt(x^2 + 60*x))", 10**5, lambda x: x - mp.sqrt(x * x + 60 * x)),
        ("x * (sqrt(x^2 + 1) - x)", 10**5, lambda x: mp.log(x * (mp.sqrt(x * x + 1) - x))),
    ],
)
def test_factors_that_offset_each_other_are_bounded_closely(text, low, logarithm):
    bound = bounder(text).interval(ORIGIN, mpq(low), mpq(low * 9, 8), 256)
    assert bound.regular
    with mp.workdps(40):
        most = max(logarithm(mp.mpf(low) * (64 + k) / 64) for k in range(9))
    assert 0 <= float(log_size(bound.height)) - most + 1e-9 < 2


def test_a_peak_is_not_hidden_by_factors_that_offset_each_other():
    bound = bounder("exp(x - sqrt(x^2 + 1) + 9/(1 + (x - 104321)^2))").interval(ORIGIN, mpq(100_000), mpq(110_000))
    assert not bound.regular and log_size(bound.height) > 8.9


def test_a_batch_has_the_values_of_every_branch():
    xs = [mpfr(k) / 8 - 2 for k in range(50)]
    values = bounder("floor(x) * abs(x - 1.3) + (exp(x) if x < 0 else sqrt(x))").values(xs, 128, 53)
    assert len(values) > 25
    for x, value in values.items():
        truth = math.floor(x) * abs(x - 1.3) + (math.exp(x) if x < 0 else math.sqrt(x))
        assert abs(value - truth) < 1e-14


def test_a_constant_that_rounding_made_zero_is_not_presumed_to_be():
    step = bounder("1 - 1e-700 + cos(x) < 0")  # it is 1 within 1e-350 of pi
    bound = step.tail(lambda tracer: tracer.constant("pi"), 1, -1, mpfr(1024), thorough=True)
    assert bound.mass(NO_GROWTH) > -350 * math.log(10)


@pytest.mark.parametrize("last", [1199, 10**9])
@pytest.mark.parametrize("bits", [0, 40, 150])
def test_a_smooth_block_is_summed_within_its_ball(last, bits):
    """The jump lies just past the block, and must not be sampled."""
    block, bounder = Block(3 * last // 4, last), SumBounder(curve(f"1/x + 1000*(x > {last}.3)"))
    assert bounder.is_smooth(block, bits)
    with working_precision(300):
        truths = [arb(last + 1).digamma() - arb(block.first).digamma(), arb(block.length)]
        for ball, true in zip(bounder.smooth_sums(block, bits, 2), truths, strict=True):
            assert ball.contains(true) and ball.rad() < true / 2**bits
