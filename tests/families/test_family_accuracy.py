"""A family against independent rules, closed forms and true rules; and its refusals."""

from pathlib import Path

import numpy as np
import pytest
from family_truth import error_of, random_points, worst_error
from scipy import special

import cgq


def test_the_papers_weight():
    family = cgq.family("scaled-chi", 17, over={"m": (1, 1000)})
    assert worst_error(family, 10, weight="scaled-chi") <= family.error <= 1e-13
    assert family.contents.true_rules < 150
    m = np.geomspace(1, 1000, 301)
    x, w = family(m=m)
    assert (w * x**4).sum(axis=1) == pytest.approx(1 + 2 / m, rel=1e-13)


def test_two_parameters_against_scipy():
    family = cgq.family("beta", 2, over={"a": (1, 2.5), "b": (2, 3)})
    for point in random_points(family.over, 20):
        x, w = special.roots_jacobi(2, point["b"] - 1, point["a"] - 1)
        assert error_of(family(**point), ((1 + x) / 2, w / w.sum())) < 1e-13


@pytest.mark.parametrize(
    ("options", "n", "over"),
    [
        ({"weight": "scaled-chi", "map": "log(x)"}, 2, {"df": (1, 3)}),
        ({"weight": "jacobi", "beta": 0, "kind": "kronrod"}, 5, {"alpha": (0, 0.5)}),
        ({"weight": "gegenbauer", "kind": "patterson"}, 3, {"alpha": (0.3, 0.6)}),
        ({"weight": "normal", "kind": "radau"}, 3, {"fixed": (-5, -3)}),
        ({"weight": "normal"}, 2, {"scale": (-3, -1)}),
        ({"weight": "normal"}, 3, {"mean": (1e9, 1e9 + 1)}),
        ({"weight": "p*normal + (1-p)*uniform"}, 2, {"p": (0.4, 0.6)}),
        ({"weight": "legendre", "times": "1 + c*x", "normalize": True}, 2, {"c": (-0.2, 0.2)}),
        ({"weight": "mine.toml"}, 2, {"c": (1, 2)}),
        ({"density": "1 + c*x", "support": (0, 1), "rtol": 1e-6}, 2, {"c": (0, 0.1)}),
    ],
)
def test_any_weight_with_parameters(options, n, over):
    Path("mine.toml").write_text('moment = "1/(r + c)"\n[parameters.c]')
    family = cgq.family(n=n, over=over, **options)
    options = dict(options)
    assert family.error <= options.pop("rtol", 1e-13)
    assert worst_error(family, 3, **options) <= family.error


@pytest.mark.parametrize("name", ["scale", "n", "kind", "rtol", "self"])
def test_a_parameter_named_like_an_option(name):
    family = cgq.family(moment=f"1/(r + {name})", n=1, over={name: (1, 1.5)})
    assert np.ravel(family(**{name: 1.25})) == pytest.approx([1.25 / 2.25, 0.8], rel=1e-13)


def test_a_range_may_end_where_the_weight_does():
    Path("mine.toml").write_text('moment = "c^r"\n[parameters.c]\nrequire = "c <= 0.1"')
    assert cgq.family("mine.toml", 1, over={"c": (0.06, 0.1)})(c=0.1)[0] == pytest.approx([0.1], rel=1e-13)


def test_nodes_through_zero():
    family = cgq.family("normal", 3, over={"mean": (-2, 2)})
    for mean in (-2, -(3**0.5), 0, 1e-20, 2):
        assert error_of(family(mean), (mean + np.array([-1, 0, 1]) * 3**0.5, np.array([1, 4, 1]) / 6)) <= family.error
    lone = cgq.family("normal", 1, over={"mean": (-1, 2)})
    assert abs(lone(0)[0][0]) <= 2 * lone.error < 1e-13


def test_nodes_that_do_not_move_are_exact():
    family = cgq.family("gegenbauer", 5, over={"alpha": (1, 2)}, kind="lobatto", interval=(-0.1, 0.1))
    for x in (family(1.2345)[0], *family(np.linspace(1, 2, 7))[0]):
        assert x[::2].tolist() == [-0.1, 0, 0.1]


def test_tiny_weights_keep_their_digits():
    family = cgq.family("poisson", 4, over={"mean": (1e-70, 1e-50)})
    assert family(1e-70)[1][-1] < 1e-200 and not family.warnings
    assert worst_error(family, 10, weight="poisson") <= family.error <= 1e-13


def test_weights_beyond_the_doubles():
    family = cgq.family("poisson", 3, over={"mean": (1e-150, 1e-140)}, times="1e-30")
    assert "below the normal range" in family.warnings[0] and family(1e-150)[1][-1] == 0
    assert worst_error(family, 3, weight="poisson", times="1e-30") <= family.error
    with pytest.raises(cgq.InputError, match="alpha = 300 has a value too large"):
        cgq.family("laguerre", 1, over={"alpha": (0, 300)})


def test_an_error_that_the_parameters_rounding_causes_is_stated():
    family = cgq.family("laguerre", 2, over={"alpha": (-0.999999, -0.999998)})
    assert 1e-13 < worst_error(family, 10, weight="laguerre") <= family.error
    assert "rounding a parameter" in family.warnings[0]


def test_an_ordinary_range_has_no_such_error():
    family = cgq.family("binomial", 4, over={"p": (0.9, 0.99)}, trials=30)
    assert family.error <= 1e-13 and not family.warnings


def test_a_narrow_feature_once_met_is_not_lost():
    """The bump is at the middle of the range, which the first patch samples and its two parts do not."""
    family = cgq.family(moment="1 + r*exp(-(a/1e-4)^2)", n=1, over={"a": (-1, 1)}, rtol=1e-4)
    assert family([0, 1e-4, 0.5])[0].ravel() == pytest.approx([2, 1 + np.exp(-1), 1], rel=1e-4)


def test_the_true_rules_warnings_are_carried_over():
    with pytest.warns(cgq.CgqWarning, match="at sigma = 0.5 and elsewhere: .* not determined") as caught:
        family = cgq.family("lognormal", 2, over={"sigma": (0.5, 0.6)})
    assert len(family.warnings) == len(caught) == 1 and caught[0].filename == __file__
    family.save("f.json")
    with pytest.warns(cgq.CgqWarning, match="not determined"):
        cgq.Family.load("f.json")


def test_cores_change_nothing():
    one, two = (cgq.family("lognormal", 2, over={"sigma": (0.5, 0.6)}, jobs=jobs) for jobs in (1, 2))
    assert one.contents == two.contents


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("--moment '1 + r*abs(a)' --over a -1 1 -n 1", 4, "not smooth, or changes too fast for a family, near a = 0."),
        ("--moment 'b + r*floor(a)' --over b 1 1.1 --over a 1.2 2.7 -n 1", 4, "near b = 1, a = 2."),
        ("--moment '(a - 0.19)^2' --over a -1 1 -n 1", 4, "near a = 0.19."),
        (
            "--weight gegenbauer --kind patterson --over alpha 6.552343 6.552344 -n 7",
            4,
            "since it is 0 near alpha = 6.55234",
        ),
        ("--weight student-t --over df 2 30 -n 3", 3, "near df = 5,"),
        ("--weight laguerre --over alpha -3 1 -n 2", 2, "near alpha = -1,"),
        ("--weight binomial --trials 5 --over p 0 0.5 -n 2", 3, "near p = 0,"),
        ("--moment '(abs(a - 2.25) - 0.15)/(r + 1)' --over a 1 3 -n 1 --jobs 2", 3, "near a = 2.1,"),
        ("--weight binomial --p 0.3 --over trials 5 20 -n 2", 2, "must vary continuously"),
        ("--weight laguerre --over alpha -3 -2 -n 2", 2, "at alpha = -3: laguerre requires"),
    ],
)
def test_a_refusal_names_the_place(cli, line, code, words):
    cli(f"family --jobs 1 {line}").refused(code, words)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"over": None}, "over is missing"),
        ({"over": {}}, "over is missing"),
        ({"over": ("alpha", 1, 2)}, "must map each"),
        ({"over": "alpha"}, "must map each"),
        ({"over": {"alpha": 1}}, "two ends"),
        ({"over": {3: (1, 2)}}, "name first"),
        ({"over": {"alpha": (2, 1)}}, "must rise"),
        ({"over": {"alpha": (1, 1 + 1e-15)}}, "too narrow"),
        ({"over": {"alpha": (1, np.inf)}}, "finite"),
        ({"over": {"alpha": (1, 1e300)}}, "in size"),
        ({"over": {"alfa": (1, 2)}}, "no parameter 'alfa'"),
        ({"over": dict.fromkeys("abc", (1, 2))}, "one or two"),
        ({"over": {"loc": (1, 2)}, "loc": 1}, "both a value and a range"),
        ({"alpha": 1}, "both a value and a range"),
        ({"digits": 20}, "digits does not go with a family"),
        ({"certify": True}, "does not go with a family"),
        ({"rtol": 1e-20}, "rtol must lie"),
        ({"n": None}, "n is missing"),
    ],
)
def test_a_bad_request(options, words):
    with pytest.raises(cgq.InputError, match=words):
        cgq.family("laguerre", **{"n": 2, "over": {"alpha": (1, 2)}} | options)
