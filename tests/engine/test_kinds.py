from math import fsum, sin

import mpmath as mp
import pytest
from known_moments import FAMILIES
from reference import assert_rounded, gauss_rule, power_error

import cgq

KINDS = ("gauss", "radau", "lobatto", "kronrod", "anti-gauss", "averaged")
WEIGHTS = [("legendre", {}), ("chebyshev-t", {}), ("chebyshev-u", {}), ("jacobi", {"alpha": "0.3", "beta": "0.5"})]
WEIGHTS += [("log", {"alpha": "0", "power": "1"}), ("rys", {"t": "1"})]


@pytest.mark.parametrize("n", [3, 7, 9])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("name", "parameters"), WEIGHTS)
def test_the_stated_degree_is_the_true_one(name, parameters, kind, n):
    rule = cgq.rule(name, n, kind=kind, digits=50, certify=True, parameters=parameters)
    moment = FAMILIES[name].moments(parameters)
    errors = [power_error(rule, r, moment(r)) for r in range(rule.degree + 2)]
    assert max(errors[:-1]) < 1e-47 and errors[-1] > 1e-25
    assert rule.n == n
    if kind in ("kronrod", "averaged"):
        nodes, weights = gauss_rule(moment, n // 2, 100)
        assert_rounded(rule.columns["node"][1::2], nodes, 50)
        assert_rounded(rule.columns["gauss_weight"][1::2], weights, 50)
        assert set(rule.columns["gauss_weight"][::2]) == {"0.0"}


@pytest.mark.parametrize("kind", KINDS)
def test_every_source_and_method_gives_the_same_rule(kind):
    shape = {"n": 7, "kind": kind, "loc": 1, "scale": -2}
    expected = cgq.rule("uniform", **shape)
    for source in (
        {"weight": "uniform", "method": "determinants"},
        {"moment": "1/(r+1)", "support": (-1, 1)},
        {"density": "1", "support": (-1, 1)},
        {"tabulated": [(0, 1), (1, 1)]},
        {"moments": [f"1/{r + 1}" for r in range(14)], "support": (-1, 1)},
    ):
        assert cgq.rule(**source, **shape).columns == expected.columns


def test_anti_gauss_errs_opposite_to_gauss():
    rules = [cgq.rule("half-hermite", 6, digits=40), cgq.rule("half-hermite", 7, kind="anti-gauss", digits=40)]
    for r in (12, 13):
        sums = [mp.fsum(mp.mpf(w) * mp.mpf(x) ** r for x, w in zip(*rule.columns.values())) for rule in rules]
        assert abs(sum(sums) / mp.gamma(mp.mpf(r + 1) / 2) - 1) < 1e-37


def test_fixed_nodes_are_exact():
    nodes = cgq.rule(density="cos(x)", support=(0.1, "pi/2"), n=5, kind="lobatto", digits=30).columns["node"]
    assert_rounded([nodes[0], nodes[-1]], [mp.mpf("0.1"), mp.pi / 2], 30)
    assert cgq.rule("exponential", 4, kind="radau", scale=-1).columns["node"][-1] == "0.0"
    assert 0.3 in cgq.rule("normal", 4, kind="radau", fixed=0.3).nodes


@pytest.mark.parametrize(("kind", "needed"), [("radau", 13), ("lobatto", 12), ("kronrod", 11), ("averaged", 8)])
def test_no_more_moments_than_the_kind_needs(kind, needed):
    moments = [f"1/{r + 1}" for r in range(needed)]
    assert (
        cgq.rule(moments=moments, support=(0, 1), n=7, kind=kind).columns == cgq.rule("uniform", 7, kind=kind).columns
    )
    with pytest.raises(cgq.InputError, match="too few moments"):
        cgq.rule(moments=moments[:-1], support=(0, 1), n=7, kind=kind)


def test_a_node_outside_the_support_is_reported():
    assert "outside the support" in cgq.rule("jacobi", 5, alpha=-0.9, beta=0, kind="anti-gauss").warnings[0]
    assert not cgq.rule("chebyshev-t", 5, kind="anti-gauss").warnings


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("normal --kind kronrod -n 7", 3, ["--kind averaged"]),
        ("half-hermite --kind kronrod -n 21", 3, ["--kind averaged"]),
        ("legendre --kind kronrod -n 8", 2, ["odd", "-n 7 or -n 9"]),
        ("legendre --kind averaged -n 1", 2, ["-n 3"]),
        ("laguerre --kind lobatto -n 5", 2, ["infinite"]),
        ("hermite --kind radau -n 5", 2, ["--fixed"]),
        ("freud --power 4 --kind radau --fixed 0 -n 4", 3, ["no Radau rule"]),
        ("normal --kind radau --fixed 1 -n 3", 3, ["no Radau rule"]),
        ("legendre --fixed 1 -n 3", 2, ["--kind radau"]),
        ("poisson --mean 1 -n 3 --extra scaled", 2, ["needs a density"]),
        ("laguerre --alpha 1 --kind radau -n 3 --extra scaled", 2, ["at the node 0"]),
    ],
)
def test_refusals(cli, line, code, words):
    cli(f"rule --weight {line}").refused(code, *words)


@pytest.mark.parametrize("options", [{"certify": True}, {"method": "stieltjes"}])
def test_extra_columns_are_formed_before_rounding(options):
    rule = cgq.rule("laguerre", 9, alpha=1.5, scale=2, normalize=True, extra="log,scaled", **options)
    nodes, weights = gauss_rule(lambda r: mp.gamma(r + 2.5), 9, 70)
    assert list(rule.columns) == ["node", "weight", "scaled_weight", "log_weight"]
    assert_rounded(rule.columns["scaled_weight"], [2 * w * mp.exp(x) / x**1.5 for x, w in zip(nodes, weights)])
    assert_rounded(rule.columns["log_weight"], [mp.log(w / mp.gamma(2.5)) for w in weights])


def test_scaled_weights_integrate_a_decaying_function_in_doubles():
    rule = cgq.rule("laguerre", 200, extra="scaled")
    terms = (w * sin(x) * float(mp.exp(-x)) for x, w in zip(rule.nodes, rule.floats("scaled_weight")))
    assert fsum(terms) == pytest.approx(0.5, rel=1e-15)


def test_the_logarithm_of_a_unit_weight_is_zero():
    rule = cgq.rule("legendre", 2, extra="log")
    assert (rule.columns["log_weight"], rule.warnings) == (("0.0", "0.0"), ())
