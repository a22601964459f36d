"""Histograms, moments in an orthogonal basis, and the orthonormal recurrence."""

from fractions import Fraction
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from reference import assert_rule

import cgq

BINS = [(5, 8, 17), (8, 10, 21), (10, 10.5, 3)]
POLYNOMIALS = {"legendre": mp.legendre, "chebyshev": mp.chebyt, "hermite": mp.hermite}
POLYNOMIALS["laguerre"] = lambda k, x: mp.laguerre(k, 0, x)


def moment(r, bins=BINS):
    return mp.fsum(c * (mp.mpf(b) ** (r + 1) - mp.mpf(a) ** (r + 1)) / (r + 1) / (b - a) for a, b, c in bins)


@pytest.mark.parametrize("certify", [False, True])
def test_each_count_is_spread_over_its_bin(certify):
    assert_rule(cgq.rule(histogram=BINS, n=5, digits=30, certify=certify), moment)


@pytest.mark.parametrize("kind", ["radau", "lobatto", "kronrod", "anti-gauss", "averaged"])
def test_every_kind_from_each_source(kind):
    expected = cgq.rule("legendre", 5, kind=kind).columns
    for source in ({"histogram": [(-1, 0.5, 1.5), (0.5, 1, 0.5)]}, {"moments": [2] + [0] * 9, "basis": "legendre"}):
        assert cgq.rule(n=5, kind=kind, support=(-1, 1), certify=True, **source).columns == expected


def test_gaps_and_cuts():
    rule = cgq.rule(histogram=BINS[::2], support=(6.5, 11), n=4, digits=30)
    assert_rule(rule, lambda r: moment(r, [(6.5, 8, 8.5), BINS[2]]))
    assert "gaps" in rule.warnings[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("8,10,21\n5,8,17\n10,10.5,3\n", ""),
        ("n,upper,lower\n17,8,5\n21,10,8\n3,10.5,10\n", ""),
        ("bin_left,bin_right,bin_count\n5,8,17\n8,10,21\n10,10.5,3\n", ""),
        ("5,17\n8,21\n10,3\n10.5,\n", ""),
        ("5 17\n8 21\n10 3\n10.5\n", ""),
        (",edge,count\n0,5,17\n1,8,21\n2,10,3\n3,10.5,0\n", ""),
        ("lo,hi,men,women\n5,8,1,17\n8,10,1,21\n10,10.5,1,3\n", "--mass-column women"),
        ("a,b,men,women\n5,8,1,17\n8,10,1,21\n10,10.5,1,3\n", "--column a --mass-column women"),
        ("low,high,density\n5,8,17/3\n8,10,10.5\n10,10.5,6\n", ""),
    ],
)
def test_layouts_of_a_histogram(cli, text, options):
    done = cli(f"rule --histogram h.csv -n 4 {options}", files={"h.csv": text})
    assert tuple(done.column("weight")) == cgq.rule(histogram=BINS, n=4).columns["weight"]
    assert bool(done.err) == ("density" in text)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("5,17\n8,21\n", 2, "its bin has no end"),
        ("mids,counts\n0.5,3\n1.5,1\n2.5,0\n", 2, "neither edges nor counts"),
        ("low,bin_width,count\n0,1,3\n1,2,1\n", 2, "neither edges nor counts"),
        ("low,high,Cumulative\n0,1,3\n1,2,4\n", 2, "neither edges nor counts"),
        ("5,\n8,21\n9,0\n", 2, "missing"),
        ("5,8,17\n7,10,21\n", 2, "overlaps"),
        ("5,5,17\n", 2, "does not end above"),
        ("5,inf,17\n1,5,3\n0,1,1", 2, "not a finite number"),
        ("5,8,-1\n", 3, "negative"),
        ("5,8,0\n", 3, "no bin"),
        ("x\n1\n2\n", 2, "numeric column"),
    ],
)
def test_bad_histograms(cli, text, code, words):
    cli("rule --histogram h.csv -n 1", files={"h.csv": text}).refused(code, words)


@pytest.mark.parametrize("basis", POLYNOMIALS)
def test_each_basis_has_its_textbook_scaling(basis):
    points = (-0.75, 0.125, 0.5, 2)
    integrals = [mp.nstr(mp.fsum(POLYNOMIALS[basis](k, x) for x in points), 60) for k in range(8)]
    rule = cgq.rule(moments=integrals, basis=basis, n=4, support=(-1, 3))
    assert (rule.nodes, rule.weights) == (points, (1, 1, 1, 1))


def test_a_good_basis_fixes_a_large_rule_with_few_digits():
    n = 80
    # Those of -log((x + 1) / 2) / 2 on (-1, 1).
    exact = [1, *(Fraction((-1) ** k, k * (k + 1)) for k in range(1, 2 * n))]
    rule, true = cgq.rule(moments=list(map(float, exact)), basis="legendre", n=n), cgq.rule("log", n, loc=-1, scale=2)
    worst = max(abs(a / b - 1) for a, b in zip(rule.nodes + rule.weights, true.nodes + true.weights))
    assert rule.reliable_digits >= 10 and worst < 10.0**-rule.reliable_digits
    proved = cgq.rule(moments=exact, basis="legendre", n=9, certify=True)
    assert proved.columns == cgq.rule("log", 9, loc=-1, scale=2).columns


def test_a_basis_goes_with_moments_only(cli):
    cli("rule --moments m -n 1 --basis legendr", files={"m": "1\n0\n"}).refused(2, "Did you mean legendre")
    cli("rule --samples m -n 1 --basis legendre").refused(2, "--basis does not go with --samples")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("k,diagonal,off_diagonal\n0,1,1\n1,3,1\n2,5,2\n", ""),
        ("Off-Diagonal;Diagonal\n1;1\n1;3\n2;5\n", ""),
        ("alpha,sqrt(beta)\n1,1\n3,1\n5,2\n", ""),
        ('{"diagonals": [1, 3, 5], "off_diagonals": [1, 1, 2]}', ""),
        ("n,energy,hopping\n0,1,1\n1,3,-1\n2,5,-2\n", "square root of the mass"),
        ("alpha,beta^(1/2)\n1,1\n3,1\n5,2\n", ""),
        ("alpha,hopping^2\n1,1\n3,1\n5,4\n", "for beta_k"),
        ("onsite,hopping\n1,1\n3,2\n5,\n", "no mass"),
        ("diag,offdiag\n1,0\n3,1\n5,2\n", "no mass"),
    ],
)
def test_roots_are_not_taken_for_betas(cli, text, warning):
    done = cli("rule --recurrence r -n 3 --certify", files={"r": text})
    assert done.out == cli("rule --weight laguerre -n 3").out
    assert warning in done.err and bool(done.err) == bool(warning)


def test_the_sources_in_a_sweep(cli):
    sweep = """[[rule]]\nhistogram = "h.csv"\nskip = 1\nn = [1, 2]\noutput = "h{n}.csv"
[[rule]]\nmoments = "m.txt"\nbasis = ["legendre", "hermite"]\nn = 1\noutput = "{basis}.csv"\n"""
    assert cli("batch s.toml -j 1", files={"s.toml": sweep, "h.csv": "9,9,9\n-1,1,2\n", "m.txt": "1\n1\n"}).code == 0
    assert Path("h2.csv").read_text() == cli("rule --weight legendre -n 2").out
    assert [Path(f"{name}.csv").read_text().split()[1] for name in ("legendre", "hermite")] == ["1.0,1.0", "0.5,1.0"]


@pytest.mark.parametrize("density", [False, True])
def test_what_numpy_histogram_returns(density):
    binned = np.histogram([0.5, 0.5, 0.5, 2], [0, 1, 5], density=density)
    rule = cgq.rule(histogram=binned, n=2)
    assert_rule(rule, lambda r: moment(r, [(0, 1, 3), (1, 5, 1)]) / (4 if density else 1))
    assert any("heights" in warning for warning in rule.warnings) == density


@pytest.mark.parametrize(
    ("source", "name", "flag"),
    [
        ("tabulated", "CDF", "mass-column"),
        ("tabulated", "log_density", "mass-column"),
        ("moments", "cumulant", "column"),
        ("moments", "legendre_moment", "column"),
    ],
)
def test_a_column_that_is_named_for_something_else(cli, source, name, flag):
    line, files = f"rule --{source} t.csv -n 1", {"t.csv": f"k,{name}\n0,1\n1,2\n"}
    doubted, confirmed = cli(line, files=files), cli(f"{line} --{flag} {name}")
    assert name in doubted.err and (confirmed.out, confirmed.err) == (doubted.out, "")


@pytest.mark.parametrize(
    ("basis", "listed", "n", "words"),
    [
        ("legendre", "1 1.5", 1, "--basis legendre-series"),
        ("legendre", "1 0 -0.6 0", 2, "--basis legendre-series"),
        ("legendre", "1 1.5 1.25 0.875 0.5625 0.34375", 3, "--basis legendre-series"),
        ("legendre-series", "1 4", 1, "support"),
        ("chebyshev", "1 -2", 1, "beyond [-1, 1], give its --support"),
        ("laguerre", "1 2", 1, "beyond [0, inf), give its --support"),
    ],
)
def test_a_list_that_no_weight_on_the_support_of_its_basis_has(cli, basis, listed, n, words):
    cli(f"rule --moments m --basis {basis} -n {n}", files={"m": listed}).refused(3, words)


def test_a_legendre_series():
    series = [1, Fraction(1, 2), Fraction(1, 4), 0, 0, 0]
    rule = cgq.rule(moments=series, basis="legendre-series", n=3, digits=30)
    assert_rule(rule, lambda r: mp.quad(lambda x: x**r * (1 + x / 2 + mp.legendre(2, x) / 4), [-1, 1]))
    assert rule.weight.support == ("-1", "1")
