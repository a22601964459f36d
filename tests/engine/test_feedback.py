"""Recurrences that read their earlier coefficients, as the chi family's do."""

import gmpy2
import mpmath as mp
import pytest
from reference import assert_rounded

import cgq
from cgq.formula.functions.rational_gamma import rational_gamma

CHI_FAMILY = [
    *("scaled-chi --m 160", "scaled-chi --m 1e12", "chi --df 0.003"),
    *("maxwell", "rayleigh", "half-normal", "half-hermite"),
]


@pytest.mark.parametrize("weight", CHI_FAMILY)
def test_both_sides_of_the_papers_size_agree_with_the_moments(cli, weight):
    line = f"recurrence --weight {weight} --format json -n"
    small, large, from_moments = (cli(f"{line} {more}").json for more in ("33", "34", "34 --method chebyshev"))
    assert (small["method"], small["diagnostics"]["levels"][0]["bits"], large["method"]) == (
        "chebyshev",
        275,
        "recurrence",
    )
    for column in ("alpha", "beta"):
        assert large[column] == from_moments[column] and large[column][:33] == small[column]


@pytest.mark.parametrize("more", ["--certify", "--kind radau --scale pi --digits 30"])
def test_rules_agree_with_the_moments(cli, more):
    line = f"rule --weight scaled-chi --m 2.7 -n 36 {more} --format json"
    ours, theirs = cli(line).json, cli(f"{line} --method chebyshev").json
    assert ours["method"] == "recurrence" and all(ours[key] == theirs[key] for key in ("nodes", "weights", "degree"))


def test_a_loss_of_more_bits_than_a_formula_is_otherwise_allowed():
    """So narrow a chi is normal, with beta_k = k / 2m, to far more than a double's bits. It loses 30,000."""
    beta = cgq.recurrence("scaled-chi", m="1e200", n=45).columns["beta"]
    assert_rounded(beta[1:], [k / mp.mpf("2e200") for k in range(1, 45)])


def test_a_users_recurrence_with_exact_feedback(cli):
    text = '[recurrence]\nmass = "beta(1, 1)"\nalpha = "alpha(k-1) + 2 if k else 1"\nbeta = "{}"'
    files = {"w.toml": text.format("(beta(k-1) if k > 1 else 0) + alpha(k-1) * beta(1, 1)")}
    assert cli("rule --weight w.toml -n 6 --certify", files=files) == cli("rule --weight laguerre -n 6")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[recurrence]\nmass = 1\nalpha = "alpha(k)"\nbeta = "k"', "alpha(j) needs a whole number j from 0 to k - 1"),
        ('[recurrence]\nmass = 1\nalpha = 0\nbeta = "beta(k-1) + 1"', "beta(j) needs a whole number j from 1"),
        ('[recurrence]\nalpha = 0\nbeta = "alpha(0) + 1"', "alpha(j) needs"),
        ('[recurrence]\nmass = 1\nalpha = "alpha(1, 2)"\nbeta = "k"', "alpha takes 1 argument"),
        ('[recurrence]\nmass = "alpha(0)"\nalpha = 0\nbeta = "k"', "unknown function"),
        ('[recurrence]\nmass = 1\nalpha = "moment(1)"\nbeta = "k"', "unknown function"),
        ('moment = "beta(r)"', "beta takes 2 arguments"),
    ],
)
def test_a_term_that_is_not_there_is_refused(cli, text, words):
    cli("rule --weight w.toml -n 3", files={"w.toml": text}).refused(2, "w.toml", words)


@pytest.mark.parametrize("s", ["27/20", "1/1000000007", "3", "1000/3"])
def test_gamma_of_a_rational(s):
    with gmpy2.context(precision=600):
        ours = rational_gamma(gmpy2.mpq(s))
    with gmpy2.context(precision=700):
        assert abs(ours / gmpy2.gamma(gmpy2.mpfr(gmpy2.mpq(s))) - 1) < gmpy2.exp2(-599)
