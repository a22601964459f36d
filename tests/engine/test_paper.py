"""The figures of Kabaila (2022, arXiv:2211.04729), sections 4 and 5."""

import mpmath as mp
import pytest
from known_moments import FAMILIES
from reference import assert_rounded, assert_rule

import cgq

# m, n, L, then d_tau(2) and d_lambda(2). For m=2, n=33 the paper repeats its n=5 values by mistake;
# those here are what its steps give.
RUNS = [
    (2, 5, 1, 4.0e-25, 5.7e-25),
    (2, 17, 1, 7.8e-35, 1.2e-34),
    (2, 33, 1, 8.3e-48, 6.9e-48),
    (160, 5, 2, 2.8e-16, 3.3e-15),
    (160, 17, 2, 5.1e-14, 7.5e-13),
    (160, 33, 2, 2.1e-17, 2.9e-16),
]


@pytest.mark.parametrize(("m", "n", "settled", "d_tau", "d_lambda"), RUNS)
def test_the_six_scaled_chi_runs(m, n, settled, d_tau, d_lambda):
    rule = cgq.rule("scaled.chi.pdf", n, m=m, method="determinants")
    levels, first_nodes, first_weights = rule.diagnostics
    assert [level.bits for level in levels] == [{5: 93, 17: 171, 33: 275}[n] + 34 * j for j in range(5)]
    assert first_nodes == first_weights == settled
    for j, level in enumerate(levels[1:]):
        slack = 3 if j == 0 else 300
        assert 1 / slack < float(level.max_node_diff) / (d_tau * 2.0 ** (-34 * j)) < slack
        assert 1 / slack < float(level.sum_weight_diff) / (d_lambda * 2.0 ** (-34 * j)) < slack
        assert len(level.columns["node"]) == len(level.columns["weight"]) == n
    assert_rule(rule, FAMILIES["scaled-chi"].moments({"m": m}))
    assert rule.columns == cgq.rule("scaled-chi", n, m=m).columns


@pytest.mark.parametrize(
    ("name", "parameters", "alpha", "beta", "reported"),
    [
        ("Hermite", {}, lambda k: 0, lambda k: k / 2 if k else mp.sqrt(mp.pi), 1.9e-110),
        ("Legendre", {}, lambda k: 0, lambda k: 1 / (4 - k**-2) if k else 2, 1.7e-103),
        ("Generalized.Laguerre", {"alpha": 0}, lambda k: 2 * k + 1, lambda k: k * k or 1, 3.9e-121),
        ("Generalized.Laguerre", {"alpha": 1}, lambda k: 2 * k + 2, lambda k: k * (k + 1) or 1, 3.9e-121),
    ],
)
def test_recurrence_errors_at_411_bits(name, parameters, alpha, beta, reported):
    level = cgq.recurrence(name, 33, method="determinants", **parameters).diagnostics.levels[-1]
    assert level.bits == 411
    with mp.workdps(150):
        errors = [
            abs(mp.mpf(int(value.as_integer_ratio()[0])) / int(value.as_integer_ratio()[1]) - truth(mp.mpf(k)))
            for column, truth in (("alpha", alpha), ("beta", beta))
            for k, value in enumerate(level.columns[column])
        ]
    assert max(errors) < 3 * reported


@pytest.mark.parametrize("n", [4, 16])
@pytest.mark.parametrize(("name", "alpha"), [("hermite", None), ("legendre", None), ("laguerre", 0), ("laguerre", 1)])
def test_classical_rules_to_50_digits(name, alpha, n):
    rule = cgq.rule(name, n, digits=50, method="determinants", **({} if alpha is None else {"alpha": alpha}))
    with mp.workdps(120):
        nodes, weights = mp.gauss_quadrature(n, "glaguerre" if alpha else name, alpha=alpha or 0)
    assert_rounded(rule.columns["node"], list(nodes), 50)
    assert_rounded(rule.columns["weight"], list(weights), 50)


@pytest.mark.parametrize(
    ("name", "parameters", "n"),
    [
        ("lognormal", {"mu": "0", "sigma": "1"}, 5),  # the grid brackets only 3 of the 5 roots
        ("hermite", {}, 2),  # Laguerre's bounds are the roots
        ("hermite", {}, 7),  # a grid point is a root
        ("scaled-chi", {"m": "160"}, 1),  # there are no bounds
        ("scaled-chi", {"m": "1e6"}, 17),  # 60 + 6.5 n bits are too few
        ("laguerre", {"alpha": "0.1"}, 6),  # 0.1 is no double
        ("half-hermite", {}, 36),  # more than 33 nodes
    ],
)
def test_where_the_paper_is_mended(name, parameters, n):
    rule = cgq.rule(name, n, digits=25, method="determinants", parameters=parameters)
    assert_rule(rule, FAMILIES[name].moments(parameters))
