"""--times and --map."""

import math
import shlex
from fractions import Fraction
from pathlib import Path

import mpmath as mp
import pytest
from reference import assert_rounded, assert_rule, gauss_rule

import cgq


def flat(r, low, high):
    return (mp.mpf(high) ** (r + 1) - mp.mpf(low) ** (r + 1)) / (r + 1)


def tilted_flat(r):
    return mp.gammainc(r + 1, 0, 1)


CLOSED = [
    ({"weight": "gamma", "shape": 3, "times": "x^2"}, lambda r: mp.gamma(r + 5) / 2),
    ({"weight": "legendre", "times": "1 - x^2"}, lambda r: flat(r, -1, 1) - flat(r + 2, -1, 1)),
    ({"weight": "uniform", "scale": -2, "times": "-x^3/pi"}, lambda r: -flat(r + 3, -2, 0) / 2 / mp.pi),
    ({"weight": "legendre", "interval": (0, "pi"), "times": "pi - x"}, lambda r: mp.pi ** (r + 2) / (r + 1) / (r + 2)),
    ({"moment": "1/(r+1)", "support": (0, 1), "times": "c*x", "c": 3, "normalize": True}, lambda r: 2 / mp.mpf(r + 2)),
    (
        {"moments": [Fraction(1, r + 1) for r in range(10)], "times": "4*x^2 - 4*x + 1"},
        lambda r: 4 * flat(r + 2, 0, 1) - 4 * flat(r + 1, 0, 1) + flat(r, 0, 1),
    ),
    ({"tabulated": [(0, 0), (1, 1)], "times": "x^2"}, lambda r: flat(r + 3, 0, 1)),
    ({"samples": range(6), "times": "c^x", "c": "e"}, lambda r: mp.fsum(k**r * mp.exp(k) for k in range(6)) / 6),
    (
        {"weight": "discrete-uniform", "size": 5, "times": "1/x"},
        lambda r: mp.fsum(k ** (r - mp.mpf(1)) for k in range(1, 6)) / 5,
    ),
    ({"weight": "poisson", "mean": 2, "times": "2^x"}, lambda r: mp.exp(2) * mp.bell(r, 4)),
    ({"weight": "uniform + point(at=0) + point(at=2)", "times": "x"}, lambda r: flat(r + 1, 0, 1) + 2 ** (r + 1)),
]
SAMPLED = [
    ({"weight": "gamma", "shape": 3, "times": "x^2*exp(-x/2)"}, lambda r: mp.gamma(r + 5) / 2 / mp.mpf(1.5) ** (r + 5)),
    ({"weight": "uniform", "loc": -1, "scale": 2, "times": "abs(x)"}, lambda r: (1 - r % 2) * flat(r + 1, 0, 1)),
    ({"weight": "uniform + point(at=2)", "times": "exp(-x)"}, lambda r: tilted_flat(r) + 2**r * mp.exp(-2)),
    ({"weight": "legendre(interval=(0, 1), normalize=true)", "times": "exp(-x)"}, tilted_flat),
    ({"tabulated": [(0, 0), (1, 1)], "times": "exp(-x)"}, lambda r: tilted_flat(r + 1)),
]


@pytest.mark.parametrize(("options", "moment"), CLOSED + SAMPLED)
def test_times(options, moment):
    rule = cgq.rule(n=4, certify=True, **options)
    assert (rule.method == "stieltjes") == ((options, moment) in SAMPLED)
    assert_rule(rule, moment)


def test_times_counts_points_and_moments_anew(cli):
    cli("rule --weight binomial --trials 3 --p 1/2 --times 'x*(x-1)' -n 3").refused(3, "2 support points")
    cli("rule --weight 'point + point(at=1) + point(at=2)' --times 'sin(pi*x/2)' -n 2").refused(3, "1 support point")
    cli("rule --weight student-t --df 7 --times x^2 -n 3").refused(3, "order 5")
    cli("rule --moments m.txt --times x^2 -n 2", files={"m.txt": "1\n0\n1\n0\n3\n"}).refused(2, "Use -n 1")
    assert len(cli("rule --weight student-t --df 3 --times 'exp(-x^2)' -n 3").rows) == 3


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("--weight normal --times x", 3, "negative"),
        ("--weight legendre --times 'x^2 - 1e-9'", 3, "negative"),
        ("--weight legendre --times=-1", 3, "negative"),
        ("--weight poisson --mean 1 --times 'x - 1'", 3, "negative"),
        ("--weight point --times x", 3, "is 0 wherever"),
        ("--moment '1/(r+1)' --times x", 2, "--support"),
        ("--moment '1/(r+1)' --support 0 1 --times 'exp(x)'", 2, "polynomial"),
        ("--weight normal --times y", 2, "unknown name"),
        ("--weight normal --times x^2 --c 1", 2, "no parameter"),
        ("--weight normal --map 'log(x)'", 2, "--map has no value"),
        ("--weight normal --map 'exp(-1e9*x^2)'", 2, "underflows"),
        ("--weight uniform --times 'x/0'", 2, "division by zero"),
        ("--weight normal --map x --extra scaled", 2, "--map"),
    ],
)
def test_refusals(cli, line, code, words):
    cli(f"rule -n 2 {line}").refused(code, words)


def test_a_table_without_nodes_refuses_a_map(cli):
    for line in ("recurrence -n 2", "polynomials -n 2", "moments --count 2"):
        cli(f"{line} --weight normal --map 'exp(x)'").refused(2, "--map")


@pytest.mark.parametrize(
    ("text", "image"),
    [
        ("exp(x)", mp.exp),
        ("-x^3", lambda x: -(x**3)),
        ("(x - 1)^2", lambda x: (x - 1) ** 2),
        ("1e40 + x", lambda x: 10**40 + x),
    ],
)
@pytest.mark.parametrize("method", ["auto", "stieltjes"])
def test_map_sorts_the_images_and_keeps_their_weights(text, image, method):
    rule = cgq.rule("exponential", 5, scale=-1, loc=3, map=text, digits=45, certify=True, method=method, extra="log")
    nodes, weights = gauss_rule(mp.factorial, 5, 100)
    with mp.workdps(110):
        images, weights = zip(*sorted((image(3 - x), w) for x, w in zip(nodes, weights)))
        assert_rounded(rule.columns["node"], images, 45)
        assert_rounded(rule.columns["weight"], weights, 45)
        assert_rounded(rule.columns["log_weight"], [mp.log(w) for w in weights], 45)
    assert [float(low) for low, _ in rule.bounds["weight"]] == pytest.approx(rule.weights, rel=1e-15)


def test_map_gives_exact_zeros_and_ties():
    rule = cgq.rule("binomial", 3, trials=2, p=0.5, map="(x - 1)/4 if x > 0 else 7", digits=1, certify=True)
    assert (rule.nodes, rule.warnings) == ((0, 0.2, 7), ())
    assert cgq.rule("normal", 3, map="max(x, 0)").nodes == (0, 0, math.sqrt(3))


@pytest.mark.parametrize(("kind", "n"), [("kronrod", 5), ("patterson", 7), ("lobatto", 4), ("gauss", 600)])
def test_map_with_every_kind(kind, n):
    plain, turned = (cgq.rule("jacobi", n, alpha=0, beta=0.5, kind=kind, **more) for more in ({}, {"map": "-x"}))
    assert turned.nodes == tuple(-x for x in reversed(plain.nodes))
    assert all(turned.columns[name] == column[::-1] for name, column in plain.columns.items() if name != "node")


def test_the_output_says_where_the_degree_holds(cli):
    line = "rule --weight normal --map 'exp(s*x)' --s 1/2 --times 1+x^2 -n 3"
    document = cli(line, "--format", "json").json
    assert (document["weight"]["map"], document["degree_variable"]) == ("exp(s*x)", "x before the map")
    assert cli(shlex.join(shlex.split(document["command"])[1:])).out == cli(line).out
    for form in ("table", "c"):
        assert "degree 5 in x before the map" in cli(line, "--format", form).out
    assert "outside the support" in cli("rule --weight legendre --kind radau --fixed 2 --map x/9 -n 3").err


def test_other_commands_and_sweeps(cli):
    done = cli("integrate --weight normal --map 'exp(x)' --g 'log(x)^2' --times x^2 -n 2")
    assert done.column("value") == ["3.0"]
    assert cli("integrate --weight normal --map x+1 --g x -n 2").column("value") == ["1.0"]
    sweep = (
        '[[rule]]\nweight = "normal"\nmap = "exp(s*x)"\ntimes = "x^2"\nparameters = {s = 2}\nn = 4\noutput = "t.csv"'
    )
    assert cli("batch sweep.toml --jobs 1", files={"sweep.toml": sweep}).code == 0
    assert Path("t.csv").read_text() == cli("rule --weight normal --map 'exp(2*x)' --times x^2 -n 4").out
    assert cli("verify t.csv --weight normal --map 'exp(2*x)' --times x^2").code == 0
    assert cli("verify t.csv --weight normal --map 'exp(2*x)'").code == 1


def test_a_picture_shows_the_weight_carried_over():
    outline = cgq.rule("normal", 9, map="x^2").outline()
    assert outline.density(2) == pytest.approx(math.exp(-1) / math.sqrt(4 * math.pi), rel=0.02)
    assert cgq.rule("binomial", 2, trials=2, p=0.5, map="3*x").outline().atoms(1, 4) == [(3, 0.5)]


def test_in_python_a_number_is_a_formula_and_a_function_is_not():
    assert cgq.rule("normal", 1, times=0.5).weights == (0.5,)
    with pytest.raises(cgq.InputError, match="not a function"):
        cgq.rule("normal", 1, map=math.exp)


@pytest.mark.parametrize("certify", [False, True])
def test_a_part_that_the_function_wipes_out_adds_nothing(certify):
    rule = cgq.rule("uniform(loc=-1) + uniform + point(at=2)", 3, times="x > 0", certify=certify)
    assert_rule(rule, lambda r: flat(r, 0, 1) + 2**r)
    with pytest.raises(cgq.NoRuleError, match="zero all over"):
        cgq.rule("uniform + uniform(loc=1)", 1, times="x > 5", certify=certify)


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("options", "last"),
    [
        ({"interval": (1, "pi"), "map": "log(x)"}, mp.log(mp.pi)),
        ({"support": (0, 3), "scale": "pi", "map": "sqrt(x)"}, mp.sqrt(3)),
    ],
)
def test_a_map_takes_a_fixed_node_as_it_was_typed(options, last, certify):
    rule = cgq.rule("legendre", 3, kind="lobatto", certify=certify, **options)
    assert (rule.nodes[0], rule.warnings) == (0, ()) and rule.nodes[-1] == pytest.approx(float(last), rel=1e-15)


@pytest.mark.parametrize(
    "line",
    [
        "--weight normal --times '(x-30)^2-1'",
        "--weight normal --scale 2 --loc 1 --times '(x+100*pi)^2 - 1e-20'",
        "--weight normal --times 'abs(x-30) - 1'",
        "--weight normal --times 'cos(x/30)'",
        "--weight exponential --times '1e6 - x'",
        "--weight '1*poisson(mean=1) + point(at=-1)' --times '(x-500)^2 - 1/2'",
    ],
)
def test_a_factor_that_is_negative_far_out_is_not_passed_over(cli, line):
    assert "negative" in cli(f"rule {line} -n 2").err


@pytest.mark.parametrize(
    "line",
    ["--weight poisson --mean 1 --times '(x-50.5)^2 - 1/8'", "--density 'x < 1' --support 0 9 --times '2 - x'"],
)
def test_a_factor_may_be_negative_where_the_weight_has_no_mass(cli, line):
    done = cli(f"rule {line} -n 2")
    assert (done.code, done.err) == (0, "")
