"""Python as scipy's users write it: unpacking, and frozen laws."""

import re
import shlex
import sys

import numpy as np
import pytest
from scipy import special, stats

import cgq
from cgq.reader.documents import load, read_toml
from cgq.weights.named import catalogue

SHAPES = {
    **dict.fromkeys(("t", "invgamma", "pareto", "lomax", "invweibull", "fisk"), (9.5,)),
    **dict.fromkeys(("f", "betaprime", "burr12"), (3.5, 12)),
    **dict.fromkeys(("binom", "nbinom"), (7, 0.3)),
    "truncnorm": (-0.5, 2),
    "erlang": (3,),
    "nct": (9, 0.7),
    "norminvgauss": (2, -0.5),
    "randint": (-2, 6),
    "betabinom": (7, 1.5, 2),
    "hypergeom": (20, 7, 12),
}
LISTED = [name for path in catalogue.files().values() for name in read_toml(load(path, 10**6)).get("scipy", ())]


def test_a_rule_unpacks_as_scipys_do():
    x, w = cgq.rule("hermite", 9)
    np.testing.assert_allclose((x, w), special.roots_hermite(9), rtol=1e-13, atol=0)
    assert w @ (2 * x) ** 2 == pytest.approx(2 * np.sqrt(np.pi), rel=1e-14)
    points, w = cgq.grid("normal", dim=2, n=3)
    assert points.shape == (9, 2) and w @ points.prod(axis=1) ** 2 == pytest.approx(1, rel=1e-14)


def test_without_numpy_it_unpacks_to_tuples(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy", None)
    rule = cgq.rule("uniform", 1)
    assert tuple(rule) == ((0.5,), (1.0,))


@pytest.mark.parametrize("name", [name for name in LISTED if name.islower() and name != "cauchy"])
def test_each_listed_law_keeps_its_mean_variance_and_support(name):
    family = getattr(stats, name)
    shapes = SHAPES.get(name, (0.7, 1.6)[: family.numargs])
    law = family(*shapes, 3) if hasattr(family, "pmf") else family(*shapes, 3, scale=1.5)
    truth = stats.vonmises_line(*shapes, 3, 1.5) if name == "vonmises" else law  # which scipy repeats along the line
    found = cgq.recurrence(law, 2, digits=10)
    assert (*found.beta, found.alpha[0]) == pytest.approx((1, truth.var(), truth.mean()), rel=1e-7)
    assert tuple(map(float, found.weight.support)) == pytest.approx(truth.support(), rel=1e-15)


@pytest.mark.parametrize(
    ("law", "expression"),
    [
        (stats.norm, "normal"),
        (stats.norm(scale=2, loc=0.1), "normal(scale=2, loc=0.1)"),
        (stats.truncnorm(b=np.inf, a=-1, scale=3), "truncated-normal(lower=-1, upper=inf, scale=3)"),
        (stats.gumbel_l(1, 2), "gumbel(scale=2 * (-1), loc=1)"),
        (stats.cauchy(), "student-t(df=1)"),
        (stats.Normal(), "normal"),
        (stats.Normal(mu=1, sigma=2), "normal(loc=1.0, scale=2.0)"),
        (stats.Uniform(a=-1, b=2), "uniform(loc=-1.0, scale=(2.0) - (-1.0))"),
        (stats.Binomial(n=3, p=0.25), "binomial(trials=3.0, p=0.25)"),
        (stats.Logistic(), "logistic"),
    ],
)
def test_the_command_names_the_same_weight(law, expression):
    assert shlex.split(cgq.moments(law, 1).command)[3] == expression


def test_a_law_takes_modifiers_and_can_be_proved():
    rule = cgq.rule(stats.gamma(2, scale=3), 4, loc=1, scale=-2, certify=True)
    assert (rule.guarantee, rule.columns) == ("proved", cgq.rule("gamma", 4, shape=2, loc=1, scale=-6).columns)


class Impostor(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        (stats.burr(30, 2), {"density": "60*x^-31*(1 + x^-30)^-3", "support": (0, "inf")}),  # type III, unlike cgq's
        (Impostor(a=0, b=1, name="uniform")(), {"weight": "beta", "a": 2, "b": 1}),
        (stats.Normal() / 64 + 1000, {"weight": "normal", "mean": 1000, "sd": "1/64"}),
        (stats.dgamma(0.5, loc=3), {"density": "exp(-abs(x - 3))/sqrt(4*pi*abs(x - 3))", "support": ("-inf", "inf")}),
    ],
)
def test_a_law_outside_the_catalogue_is_estimated_from_its_logpdf(law, truth):
    with pytest.warns(cgq.CgqWarning, match="the logpdf of scipy's .* is an estimate"):
        rule = cgq.rule(law, 3)
    assert rule.guarantee == "estimated" and rule.reliable_digits >= 9
    np.testing.assert_allclose(tuple(rule), tuple(cgq.rule(n=3, **truth)), rtol=10.0**-rule.reliable_digits, atol=0)


def test_such_a_law_takes_modifiers_but_is_no_axis():
    law, changes = Impostor(a=0, b=1)(), {"loc": 1, "scale": -2, "support": (0, 1), "times": "exp(x)"}
    ours, truth = cgq.rule(law, 2, **changes), cgq.rule("beta", 2, a=2, b=1, **changes)
    np.testing.assert_allclose(tuple(ours), tuple(truth), rtol=1e-13, atol=0)
    with pytest.raises(cgq.InputError, match="weight file"):
        cgq.grid([law, "normal"], 2)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.burr(-3, 2), "out of its range"),
        (stats.burr([3, 4], 2), "is an array"),
        (stats.zipf(3), "samples="),
        (stats.rv_histogram(([1, 2], [0, 1, 2])), "histogram="),
        (stats.rv_discrete(values=([0, 1], [0.5, 0.5])), "samples="),
        (stats.multivariate_normal([0, 0]), "cgq.grid"),
        (stats.gamma, "not frozen"),
        (stats.norm([0, 1]), "is an array"),
        (stats.norm(0, -1), "must be positive"),
        (stats.norm(np.nan), "not a number"),
        (stats.gamma(-1), "requires shape > 0"),
        (stats.norm().pdf, "density=f"),
    ],
)
def test_other_laws_are_refused_with_the_way_out(law, message):
    with pytest.raises(cgq.InputError, match=message):
        cgq.rule(law, 3)


def follow_the_way_out(law, n):
    with pytest.raises(cgq.InputError) as caught:
        cgq.rule(law, n)
    text, names = str(caught.value), {"law": law, "np": np, "cgq": cgq}
    if values := re.search(r"with k = (.*?\))\.(?: |$)", text):
        names["k"] = eval(values[1], names)
    arguments = re.search(r'samples=.*mass_column="p"|density=law.pdf, support=.*\)', text)[0]
    return eval(f"cgq.rule(n={n}, {arguments})", names)


def test_the_way_out_for_a_kernel_estimate_works():
    assert follow_the_way_out(stats.gaussian_kde([1, 2, 2.5, 7]), 1).nodes == pytest.approx([3.125], rel=1e-12)


LISTED = stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.3, 0.5]))


@pytest.mark.parametrize("law", [stats.boltzmann(0.4, 9, loc=3), stats.skellam(20, 3), LISTED, LISTED(loc=2)])
def test_the_way_out_for_a_discrete_law_works(law):
    rule = follow_the_way_out(law, 1)
    assert rule.nodes == pytest.approx([law.mean()], rel=1e-14)
