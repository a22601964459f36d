"""Classical rules in O(n): the march, its proof, and the equations that weight files state."""

from fractions import Fraction

import mpmath as mp
import pytest
from conftest import ROOT
from flint import arb, ctx
from random_classical import marching, outcome
from reference import assert_rounded

import cgq
from cgq.engine.problems import classical_route
from cgq.progress import silent
from cgq.proof.proved_march import _Equation, enclose_roots
from cgq.proof.roots import Contradicted

STATED = {
    **dict.fromkeys(("legendre", "chebyshev-t", "chebyshev-u", "hermite", "normal", "uniform", "exponential"), ""),
    "jacobi": "--alpha -0.9 --beta pi",
    "gegenbauer": "--alpha e",
    "laguerre": "--alpha 1.5",
    "gamma": "--shape 1/3",
    "beta": "--a 2 --b 1/2",
    "chi-squared": "--df 3",
    "student-t": "--df 30",
    "f": "--df1 3 --df2 70",
    "inverse-gamma": "--shape 40",
    "pareto": "--shape 40",
}
LEGENDRE = """support = ["-1", "1"]
[recurrence]
mass = "2"
alpha = "0"
beta = "{beta}"
[equation]
sigma = "{sigma}"
tau = "{tau}"
"""


def legendre(beta="k^2 / (4*k^2 - 1)", sigma="1 - x^2", tau="-2*x"):
    return {"w.toml": LEGENDRE.format(beta=beta, sigma=sigma, tau=tau)}


@pytest.fixture
def marches(monkeypatch):
    """Record the size of each march in this process."""
    sizes, march = [], classical_route.march
    monkeypatch.setattr(classical_route, "march", lambda a, b, n, *rest: sizes.append(n) or march(a, b, n, *rest))
    return sizes


def test_every_stated_equation_is_tested():
    assert {path.stem for path in (ROOT / "weights.d").glob("*.toml") if "[equation]" in path.read_text()} == set(
        STATED
    )


@pytest.mark.parametrize(
    "options",
    [
        *(f"{name} {parameters} -n 11" for name, parameters in STATED.items()),
        "legendre -n 9 --kind lobatto --extra scaled,log",
        "jacobi --alpha 1 --beta 0 -n 10 --kind radau",  # the free nodes are symmetric, and one is 0
        "jacobi --alpha 3 --beta 1/2 -n 10 --kind radau --fixed 1 --digits 40",
        "beta --a 1e-30 --b 1e-40 -n 8",
        "beta --a 1e-30 --b 500 -n 8 --kind lobatto --loc pi --scale -2",
        "jacobi --alpha 1e-80 --beta 0 -n 9",  # the middle node is all but 0
        "laguerre --alpha 1e300 -n 9 --normalize --loc -1e300",
        "laguerre --alpha 76 -n 10",  # a derivative of p_n vanishes at the mean
        "gamma --shape 3 -n 8 --kind radau --digits 300",
        "inverse-gamma --shape 20 -n 8 --kind radau",
        "student-t --df 15.000001 -n 8",
        "chebyshev-u -n 8 --loc 1/2",  # a node is exactly 0
        "chebyshev-t -n 8 --normalize --digits 2",  # every weight is a tie
    ],
)
def test_the_march_and_its_proof_print_the_solvers_table(cli, marches, options):
    with marching(False):
        expected = cli(f"rule --weight {options}")
    assert expected.code == 0 and not marches
    with marching(True):
        assert cli(f"rule --weight {options}") == cli(f"rule --weight {options} --certify") == expected
    assert marches


@pytest.mark.parametrize("seed", range(8))
def test_random_rules(seed):
    assert outcome(seed, 25) == "same"


@pytest.mark.parametrize(("n", "marched"), [(99, False), (100, True), (701, True)])
def test_legendre_on_both_sides_of_the_switch_is_flints(cli, marches, n, marched):
    done = cli(f"rule --weight legendre -n {n} --digits 25 --jobs 2")
    with ctx.workprec(200):
        roots = [arb.legendre_p_root(n, k, weight=True) for k in reversed(range(n))]
        for name, balls in zip(("node", "weight"), zip(*roots)):
            assert_rounded(done.column(name), [mp.mpf(ball.mid().str(55, radius=False)) for ball in balls], 25)
    assert bool(marches) == marched


def test_a_rule_beyond_the_solvers_limit():
    n = 10_001
    rule, rows = cgq.rule("chebyshev-t", n=n, kind="lobatto"), [*range(0, n, 250), 1, 2, n - 2]
    assert (rule.n, rule.degree) == (n, 2 * n - 3)
    assert_rounded([rule.columns["node"][i] for i in rows], [-mp.cospi(mp.mpf(i) / (n - 1)) for i in rows])
    assert_rounded([rule.columns["weight"][i] for i in (0, 1, -1)], [mp.pi / (n - 1) / d for d in (2, 1, 2)])
    assert len(set(rule.columns["weight"])) == 2


@pytest.mark.parametrize(
    "line",
    [
        "rule --weight logistic -n 10001",
        "rule --weight legendre -n 10001 --kind kronrod",
        "rule --weight legendre -n 10001 --kind radau --fixed 1/2",
        "rule --weight legendre -n 10001 --method chebyshev",
        "rule --weight normal -n 10001 --support 0 1",
        "rule --weight legendre -n 1000001",
        "recurrence --weight legendre -n 10001",
        "integrate --weight logistic --g x -n 10001",
    ],
)
def test_the_limits(cli, line):
    cli(line).refused(2, "limit of 1")


def test_a_lack_of_moments_is_not_blamed_on_the_limit(cli):
    cli("rule --weight student-t --df 30000 -n 15001").refused(3, "Use -n 15000")


@pytest.mark.parametrize("bits", [8, 30])
def test_too_few_fixed_bits_are_refused(cli, bits):
    cli(f"rule --weight laguerre -n 100 --bits {bits} --levels 2").refused(4, "--bits")


def test_a_file_may_state_its_equation_beside_its_moments(cli, marches):
    text = 'support = ["0", "pi"]\nmoment = "pi^(r+1) / (r+1)"\n[equation]\nsigma = "-x * (x - pi) / 3"\ntau = "{}"'
    for more in ("", "--kind lobatto --certify"):
        found = cli(f"rule --weight w.toml -n 100 {more}", files={"w.toml": text.format("(pi - 2*x) / 3")})
        nodes = cli(f"rule --weight uniform --scale pi -n 100 {more}").column("node")
        assert found.column("node") == nodes and len(marches) >= 4
    wrong = {"w.toml": text.format("(pi - 2*x) / 3 + 1e-20")}
    cli("rule --weight w.toml -n 100", files=wrong).refused(2, "w.toml, key equation", "moment of order 1")


@pytest.mark.parametrize(
    ("files", "n", "words"),
    [
        (legendre(tau="-3*x"), 3, "beta at k = 1"),
        (legendre(tau="1e-999 - 2*x"), 100, "alpha at k = 0"),
        (legendre(sigma="0", tau="0"), 100, "alpha at k = 0"),
        (legendre(beta="k^2 / (4*k^2 - 1) if k != 77 else 1/4"), 100, "beta at k = 77"),
        (legendre(beta="k^2 / (4*k^2 - 1) if 2*k != 154 else 1/4"), 100, "beta at k = 77"),
        (legendre(beta="k^2 / (4*k^2 - 1) + (k % 70 == 0) / 99"), 100, "beta at k = 70"),
        (legendre(beta="k^2 / (4*k^2 - 1) + pi * (k/99)^300 / 1e9"), 100, "beta at k ="),
        (legendre(sigma="1 - x^3"), 3, "sigma: expected a polynomial in x of degree 2"),
        (legendre(sigma="cos(x)"), 3, "sigma: expected a polynomial"),
        (legendre(tau="-2/x"), 3, "tau: expected a polynomial"),
        (legendre(tau="x/0"), 3, "tau: division by zero"),
        (legendre(tau="inf * x"), 3, "tau: expected a polynomial"),
        ({"w.toml": 'moment = "1"\n[equation]\nsigma = "1"'}, 1, "both sigma and tau"),
        ({"w.toml": 'support = [0, 1]\ndensity = "1"\n[equation]\nsigma = "1"\ntau = "x"'}, 1, "checked against"),
    ],
)
def test_a_wrong_equation_is_refused(cli, files, n, words):
    cli(f"rule --weight w.toml -n {n}", files=files).refused(2, "w.toml, key equation", words)


def test_a_true_equation_does_not_excuse_a_false_support(cli):
    files = {"w.toml": legendre()["w.toml"].replace('"1"]', '"0.999"]')}
    cli("rule --weight w.toml -n 100", files=files).refused(3, "contradict its support")


def test_the_proof_rejects_guesses_that_miss_a_root():
    with ctx.workprec(128):
        # For the normal law with n = 5, the roots are 0 and the square roots of 5 -+ sqrt(10).
        inner, outer = ((5 + side * arb(10).sqrt()).sqrt() for side in (-1, 1))

        def enclose(*positive):
            guesses = [x.mid() for x in (*(-x for x in positive[::-1]), arb(0), *positive)]
            return enclose_roots(arb(0), arb(0), guesses, silent)[0]

        roots = enclose(inner + 1e-9, outer - 1e-9)
        assert all(root.contains(true) and root.rad() < 1e-15 for root, true in zip(roots[3:], (inner, outer)))
        for wrong in ((inner, inner + 1e-9), (inner, outer + 1), (outer, inner)):
            with pytest.raises(Contradicted):
                enclose(*wrong)


@pytest.mark.parametrize("end", ["1/8", "-3/4", "63/64"])
def test_a_taylor_steps_tail_is_enclosed(end):
    """A solution that is no polynomial has an endless series. With few terms summed, the tail is most of the radius."""
    with ctx.workprec(200):
        # Legendre's equation for n = 1, scaled to the normal form; z atanh(z / r) - r solves it, for r^2 = 2.
        equation, r, z = _Equation(arb(0), arb(-0.5), 1), arb(2).sqrt(), arb(float(Fraction(end)) * 1.375)
        equation._unit = arb(1e-3)
        value, _, slope, _ = equation.transfer(arb(0), z).entries()
        angle = (z / r).atanh()
        assert value.contains(1 - z * angle / r) and slope.contains(-angle / r - z / (2 - z * z))
        assert 1e-30 < value.rad() < 0.1
