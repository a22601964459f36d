import random

import mpmath as mp
import pytest
from known_moments import FAMILIES
from reference import assert_rounded, assert_rule, number
from scipy import stats

import cgq
from cgq.weights.named import catalogue

SCIPY = {
    "scaled-chi": stats.chi(7, scale=7**-0.5),
    "chi": stats.chi(3.5),
    "chi-squared": stats.chi2(5),
    "normal": stats.norm(),
    "half-normal": stats.halfnorm(),
    "truncated-normal": stats.truncnorm(-0.75, 1.75, 0.5, 2),
    "lognormal": stats.lognorm(0.6, scale=float(mp.exp(0.2))),
    "uniform": stats.uniform(),
    "exponential": stats.expon(),
    "gamma": stats.gamma(2.5),
    "inverse-gamma": stats.invgamma(30),
    "generalized-gamma": stats.gengamma(1.5, 0.8),
    "beta": stats.beta(2, 3.5),
    "weibull": stats.weibull_min(1.7),
    "rayleigh": stats.rayleigh(),
    "maxwell": stats.maxwell(),
    "student-t": stats.t(30),
    "f": stats.f(5, 60),
    "pareto": stats.pareto(31),
    "logistic": stats.logistic(),
    "laplace": stats.laplace(),
    "gumbel": stats.gumbel_r(),
    "triangular": stats.triang(0.3),
    "noncentral-chi-squared": stats.ncx2(4.5, 1.5),
    "noncentral-t": stats.nct(30, 1.5),
    "skew-normal": stats.skewnorm(3),
    "inverse-gaussian": stats.invgauss(0.7),
    "generalized-inverse-gaussian": stats.geninvgauss(1.3, 2),
    "normal-inverse-gaussian": stats.norminvgauss(2, 0.5),
    "von-mises": stats.vonmises_line(2),
    "rice": stats.rice(1.5),
    "nakagami": stats.nakagami(1.7),
    "frechet": stats.invweibull(31),
    "log-logistic": stats.fisk(31),
    "burr": stats.burr12(4.5, 7),
    "logit-normal": stats.johnsonsb(-0.5, 1.25),
    "geometric": stats.geom(0.3),
    "beta-binomial": stats.betabinom(20, 2, 3.5),
    "hypergeometric": stats.hypergeom(50, 20, 12),
    "poisson": stats.poisson(3.5),
    "binomial": stats.binom(20, 0.3),
    "negative-binomial": stats.nbinom(3.5, 0.4),
    "discrete-uniform": stats.randint(1, 16),
}
SLOW = ("von-mises", "logit-normal", "noncentral-t", "generalized-inverse-gaussian", "normal-inverse-gaussian")
"""Slow to sample or to check, so they get a smaller rule, and their extreme cases are left to `make sweep`."""


def test_the_catalogue_is_whole():
    assert set(catalogue.files()) - {"point"} == set(FAMILIES)
    assert len(FAMILIES) == 60


@pytest.mark.parametrize("name", FAMILIES)
def test_every_route_gives_the_true_rule(name):
    family = FAMILIES[name]
    n, digits = (3, 10) if name in SLOW else (7, 24)
    rule = cgq.rule(name, n, digits=digits, certify=True, parameters=family.typical)
    assert_rule(rule, family.moments(family.typical))
    formulas = catalogue.find(name).formulas
    for method in [method for method, key in (("chebyshev", "moment"), ("stieltjes", "density")) if key in formulas]:
        other = cgq.rule(name, n, digits=digits, method=method, parameters=family.typical)
        assert (other.columns, other.warnings) == (rule.columns, rule.warnings)


@pytest.mark.parametrize("name", SCIPY)
def test_laws_are_those_of_scipy(name):
    law, parameters = SCIPY[name], FAMILIES[name].typical
    moments = cgq.moments(name, 4, parameters=parameters).moments
    for ours, theirs in zip(moments, [1, *map(law.moment, (1, 2, 3))]):
        assert theirs == pytest.approx(ours, rel=1e-9, abs=0 if ours else 1e-13)  # scipy integrates some
    outline = cgq.rule(name, 2, parameters=parameters).outline()
    if hasattr(law, "pmf"):
        places, masses = zip(*outline.atoms(0, 12))
        assert masses == pytest.approx(law.pmf(places), rel=1e-11, abs=0)
    else:
        places = law.ppf([0.01, 0.4, 0.97])
        assert [outline.density(float(x)) for x in places] == pytest.approx(law.pdf(places), rel=1e-11, abs=0)


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.extremes and name not in SLOW])
def test_a_seeded_part_of_the_sweep(name):
    family, chance = FAMILIES[name], random.Random(name)
    for parameters in chance.sample(family.extreme_parameters(), 3):
        assert_rule(cgq.rule(name, chance.randint(2, 6), parameters=parameters), family.moments(parameters), start=60)


@pytest.mark.parametrize(
    ("name", "parameters", "n"),
    [
        ("jacobi", {"alpha": "0.4", "beta": "-0.4"}, 6),
        ("jacobi", {"alpha": "-0.3", "beta": "-0.7"}, 6),
        ("rys", {"t": "0"}, 6),
        ("rys", {"t": "1e37"}, 6),
        ("beta", {"a": "10000", "b": "90000"}, 12),
        ("truncated-normal", {"mu": "0", "sigma": "1", "lower": "12", "upper": "12.5"}, 8),
        ("lognormal", {"mu": "0", "sigma": "4"}, 16),
        ("poisson", {"mean": "0.01"}, 24),
    ],
)
def test_known_hard_cases(name, parameters, n):
    assert_rule(cgq.rule(name, n, parameters=parameters), FAMILIES[name].moments(parameters), start=60)


@pytest.mark.parametrize(
    ("name", "options", "warns"),
    [
        ("lognormal", {"sigma": 1}, True),
        ("lognormal", {"sigma": 1, "support": (1, "inf")}, True),
        ("lognormal", {"sigma": 1, "support": (0, 5)}, False),
        ("weibull", {"shape": 0.49}, True),
        ("weibull", {"shape": 0.5}, False),
        ("freud", {"power": 0.9}, True),
        ("freud", {"power": 1}, False),
    ],
)
def test_warning_when_moments_do_not_determine_the_law(name, options, warns):
    assert any("moments" in warning for warning in cgq.rule(name, 3, **options).warnings) == warns


@pytest.mark.parametrize(
    ("name", "parameters", "largest"),
    [
        ("student-t", {"df": 6}, 3),
        ("student-t", {"df": "sqrt(26)"}, 3),
        ("f", {"df1": 3, "df2": 10}, 2),
        ("pareto", {"shape": 3.5}, 2),
        ("inverse-gamma", {"shape": 7}, 3),
        ("discrete-uniform", {"size": 4}, 4),
        ("binomial", {"trials": 9, "p": 1}, 1),
    ],
)
def test_the_largest_rule_is_named_and_exists(name, parameters, largest):
    with pytest.raises(cgq.NoRuleError, match=f"Use n={largest}") as caught:
        cgq.rule(name, largest + 1, parameters=parameters)
    assert cgq.rule(name, caught.value.largest, parameters=parameters).n == largest


@pytest.mark.parametrize("scale", ["2.5", "-1/3"])
@pytest.mark.parametrize("method", ["auto", "determinants", "stieltjes"])
def test_loc_scale_and_normalize(scale, method):
    def moment(r):
        terms = (mp.binomial(r, j) * 100 ** (r - j) * number(scale) ** j * mp.gamma(j + 2.5) for j in range(r + 1))
        return mp.fsum(terms) / mp.gamma(2.5)

    options = {"alpha": 1.5, "loc": 100, "scale": scale, "normalize": True, "method": method}
    assert_rule(cgq.rule("laguerre", 5, **options), moment)
    assert_rounded(cgq.moments("laguerre", 5, **options).columns["moment"], [moment(r) for r in range(5)])


@pytest.mark.parametrize(("support", "points"), [((2, 5.5), range(2, 6)), ((1, "inf"), range(1, 400))])
def test_truncating_a_discrete_law(support, points):
    rule = cgq.rule("poisson", 4, mean=2, support=support, certify=True)
    assert_rule(rule, lambda r: mp.fsum(k**r * mp.exp(-2) * 2**k / mp.factorial(k) for k in points))


def test_a_support_that_is_no_narrower_changes_nothing():
    plain = cgq.rule("uniform", 4, loc=1, scale=2)
    for support in ((1, 3), (-5, "inf")):
        same = cgq.rule("uniform", 4, loc=1, scale=2, support=support)
        assert (same.columns, same.method, same.weight.support) == (plain.columns, "recurrence", ("1", "3"))
