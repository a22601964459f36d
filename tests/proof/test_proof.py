import math
import sys

import flint
import mpmath as mp
import pytest
from gmpy2 import mpq
from known_moments import FAMILIES
from reference import gauss_rule

import cgq
from cgq.engine.coefficients.kinds import GAUSS, Shape
from cgq.engine.coefficients.route import route_for
from cgq.engine.ladder import Options, climb
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.engine.rounding import Rounder
from cgq.formula.judge import Judge
from cgq.progress import silent
from cgq.proof.certify import certify
from cgq.proof.roots import Contradicted
from cgq.tables import settling
from cgq.tables.request import Request
from cgq.weights.sources import resolve


@pytest.mark.parametrize(("name", "digits"), [("scaled-chi", None), ("lognormal", 30), ("rys", 5), ("freud", None)])
def test_bounds_contain_the_truth_and_are_tight(name, digits):
    family = FAMILIES[name]
    rule = cgq.rule(name, 9, digits=digits, certify=True, parameters=family.typical)
    assert rule.guarantee == "proved"
    for column, truths in zip(("node", "weight"), gauss_rule(family.moments(family.typical), 9, 70)):
        for (low, high), true in zip(rule.bounds[column], truths, strict=True):
            assert mp.mpf(low) <= true <= mp.mpf(high)
            assert mp.mpf(high) - mp.mpf(low) <= abs(true) * mp.mpf(10) ** -((digits or 17) + 3)


def test_against_flints_legendre_roots():
    rule = cgq.rule("legendre", 60, digits=40, certify=True)
    with flint.ctx.workprec(400):
        for k in range(60):
            for column, true in zip(("node", "weight"), flint.arb.legendre_p_root(60, 59 - k, weight=True)):
                low, high = map(flint.arb, rule.bounds[column][k])
                assert low < true < high


def unproved():
    measure = resolve(Request(weight="scaled-chi", parameters={"m": 160}), Judge(), silent).measure
    problem = RuleProblem(route_for(measure), Shape(GAUSS, 9))
    return problem, climb(problem, Rounder(None), Options(), silent)


def spoil(table, column, row, towards=math.inf):
    table.texts[column][row] = repr(math.nextafter(float(table.texts[column][row]), towards))


@pytest.mark.parametrize("towards", [0, math.inf])
@pytest.mark.parametrize("row", [0, 4, 8])
@pytest.mark.parametrize("column", ["node", "weight"])
def test_one_unit_in_the_last_place_fails(column, row, towards):
    problem, table = unproved()
    spoil(table, column, row, towards)
    with pytest.raises(Contradicted):
        certify(problem, table, Rounder(None), silent)


@pytest.mark.parametrize("apart", [0, mpq(1, 10**9)])
def test_a_doubled_root_fails(apart):
    problem, table = unproved()
    table.levels[-1].nodes[3] = table.levels[-1].nodes[2] + apart
    for column in ("node", "weight"):
        table.texts[column][3] = table.texts[column][2]
    with pytest.raises(Contradicted):
        certify(problem, table, Rounder(None), silent)


@pytest.mark.parametrize("spoilt_runs", [1, 99])
def test_a_contradicted_table_is_never_printed(monkeypatch, spoilt_runs):
    expected, runs = cgq.rule("log", 5).columns, []

    def faulty(*arguments):
        runs.append(table := climb(*arguments))
        if len(runs) <= spoilt_runs:
            spoil(table, "weight", 2)
        return table

    monkeypatch.setattr(settling, "climb", faulty)
    if spoilt_runs == 1:
        assert cgq.rule("log", 5, certify=True).columns == expected
    else:
        with pytest.raises(cgq.AccuracyError, match="contradicts"):
            cgq.rule("log", 5, certify=True)


def test_the_proof_corrects_an_assumed_zero():
    rule = cgq.rule(moment="(pi * 1e-450)^r + pi^r", n=2, digits=3, certify=True)
    assert (rule.columns["node"], rule.warnings) == (("3.14e-450", "3.14"), ())


@pytest.mark.parametrize(
    "line",
    [
        "rule --weight binomial --trials 3 --p 0.5 -n 4 --digits 2",
        "rule --weight chebyshev-t --normalize -n 8 --digits 2",
        "rule --weight freud --power 3 --loc 0.15 --scale pi -n 5 --digits 1",
        "rule --weight truncated-normal --lower -2 --upper 2 -n 5",
        "rule --weight legendre -n 2 --extra scaled,log",
        "rule --weight beta --a 0.5 --b 0.5 --scale pi --kind anti-gauss -n 3",
        "rule --weight poisson --mean 1 -n 40",
        "rule --samples data.csv -n 3",
        "rule --tabulated table.csv -n 3 --support 0.5 pi/2 --extra scaled",
        "recurrence --weight laplace -n 12 --digits 30",
        "recurrence --weight gumbel -n 6",
        "moments --weight hermite --normalize --count 9 --digits 3",
        "rule --weight chebyshev-u --loc 0.5 -n 9 --kind lobatto --digits 3",
        "rule --weight triangular --mode 0.5 -n 5 --extra scaled",
        "rule --weight truncated-normal --mu 1e20 --lower 3 --upper 10 -n 2",
        "rule --weight lognormal --sigma 8 --kind radau -n 13",
        "moments --weight normal --loc 1 --count 8",
        "moments --weight bose-einstein --normalize --count 4",
    ],
)
def test_proved_tables_are_the_converged_ones(cli, line):
    files = {"data.csv": "0\n0.125\n3\n", "table.csv": "0,0\n1,1\n2,0\n"}
    plain, proved = cli(f"{line} --format json", files=files).json, cli(f"{line} --format json --certify").json
    assert (plain["guarantee"], proved["guarantee"]) == ("converged", "proved")
    assert "bounds" not in plain
    for key, bounds in proved["bounds"].items():
        assert proved[key] == plain[key]
        assert len(bounds) == len(plain[key])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--moment '0^r + pi^r'", "cannot be told from 0"),
        ("--moment '(1 + 3^r) * sqrt(2)^2 / 16' --digits 2", "tie"),
    ],
)
def test_what_cannot_be_proved_is_refused(cli, line, words):
    cli(f"rule {line} -n 2 --certify").refused(4, words)


def test_without_flint(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    cli("rule --weight legendre -n 2 --certify").refused(2, "pip install", "python-flint")
