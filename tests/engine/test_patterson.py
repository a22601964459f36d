"""Patterson's nested rules: against the textbook formulas, by exactness, and where they do not exist."""

import random
import re
import shlex

import mpmath as mp
import pytest
from gmpy2 import mpq
from known_moments import FAMILIES
from random_grids import WORKING_DIGITS, assert_patterson, check_random_patterson, patterson
from reference import power_error

import cgq
from cgq.engine.coefficients.kinds import PATTERSON, Shape
from cgq.engine.coefficients.route import route_for
from cgq.engine.ladder import Options, climb
from cgq.engine.problems.patterson_problem import PattersonProblem
from cgq.engine.rounding import Rounder
from cgq.formula.judge import Judge
from cgq.progress import silent
from cgq.proof.certify import certify
from cgq.proof.roots import Contradicted
from cgq.weights import sources
from cgq.weights.spec import WeightSpec


def nested(weight=None, n=None, **options):
    return cgq.rule(weight, n, kind="patterson", **options)


@pytest.mark.parametrize("certified", [False, True])
@pytest.mark.parametrize(
    ("name", "stages"),
    [("legendre", (1, 3, 7, 15)), ("normal", (1, 3, 9, 19)), ("half-normal", (1, 3)), ("uniform", (2, 5, 11))],
)
def test_against_the_textbook(name, stages, certified):
    rule = nested(name, stages=stages, digits=30, certify=certified)
    with mp.workdps(WORKING_DIGITS):
        assert_patterson(rule, patterson(FAMILIES[name].moments({}), stages))


@pytest.mark.parametrize("seed", range(12))
def test_random_stages(seed):
    assert check_random_patterson(random.Random(seed)) in ("right", "rightly refused")


@pytest.mark.parametrize(
    ("name", "stages", "degree"),
    [
        ("legendre", (1, 3, 7, 15, 31), 47),
        ("normal", (1, 3, 9, 19, 35), 51),
        ("legendre", (10, 21, 43), 65),
        ("laguerre", (1, 3), 4),
        ("chebyshev-u", (1, 3, 7, 15), 29),
        ("legendre", (4,), 7),
    ],
)
def test_exact_to_the_stated_degree_and_no_further(name, stages, degree):
    rule, moment = (
        nested(name, stages=stages, digits=60),
        FAMILIES[name].moments({"alpha": 0} if name == "laguerre" else {}),
    )
    errors = [power_error(rule, r, moment(r)) for r in range(degree + 2)]
    assert rule.degree == degree and max(errors[:-1]) < 1e-55 < errors[-1]


def test_legendre_to_255_nodes():
    rule, smaller = nested("legendre", 255), nested("legendre", 127)
    assert (rule.degree, rule.warnings) == (383, ())
    assert [x for x, stage in zip(rule.nodes, rule.columns["stage"]) if int(stage) <= 127] == list(smaller.nodes)
    assert max(power_error(rule, r, mp.mpf(2) / (r + 1)) for r in (0, 2, 100, 382)) < 1e-13


def test_a_kronrod_rule_is_the_first_extension():
    ours, theirs = nested("legendre", 21, stages="10", digits=25), cgq.rule("legendre", 21, kind="kronrod", digits=25)
    assert [ours.columns[name] for name in ("node", "weight")] == [theirs.columns[name] for name in ("node", "weight")]


@pytest.mark.parametrize(
    "options",
    [
        {"density": "1/2", "support": (0, 2)},
        {"moment": "2^r / (r + 1)"},
        {"moment": "2^r / (r + 1)", "method": "determinants"},
        {"weight": "legendre", "loc": 1, "normalize": True},
    ],
)
def test_every_source_gives_one_table(options):
    assert nested(n=15, **options).columns == nested("uniform", 15, scale=2).columns


def test_a_negative_scale_turns_the_stages_round():
    plain, turned = nested("half-normal", 3, certify=True), nested("half-normal", 3, scale=-1, certify=True)
    assert turned.nodes == tuple(-x for x in reversed(plain.nodes)) and turned.weights == plain.weights[::-1]
    assert nested("laguerre", 7, scale=-1).columns["stage"] == nested("laguerre", 7).columns["stage"][::-1]


def test_the_stage_is_never_rounded(cli):
    assert set(cli("rule --weight legendre --kind patterson -n 31 --digits 1").column("stage")) == {
        "1",
        "3",
        "7",
        "15",
        "31",
    }


@pytest.mark.parametrize("certified", [False, True])
def test_a_weight_of_exactly_zero(certified):
    # The centre's Lagrange polynomial is (x^2 - 2)(x^4 - 4x^2 + 1), and the even moments are 1, 1, 2, 5.
    rule = nested(recurrence=[(0, beta) for beta in (1, 1, 1, 1, 1, 2)], stages=(3, 7), certify=certified)
    assert (rule.nodes[3], rule.weights[3], rule.warnings) == (0, 0, ())


def test_warnings(cli):
    assert "2 of the 19 weights are negative" in cli("rule --weight normal --kind patterson --stages 1,3,9,19").err
    assert "outside the support" in cli("rule --weight laguerre --kind patterson -n 3").err
    assert not cli("rule --weight normal --kind patterson --stages 1,3,9,19 -n 9").err


def test_extra_columns_with_negative_weights(cli):
    line = "rule --weight hermite --kind patterson --stages 1,3,9,19 --certify --digits 30 --extra "
    for row in cli(line + "scaled").rows:
        x, w, scaled = (mp.mpf(row[name]) for name in ("node", "weight", "scaled_weight"))
        assert abs(scaled * mp.exp(-x * x) / w - 1) < 1e-27
    cli(line + "log").refused(2, "negative weight", "--extra log")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--weight normal -n 7", "from 3 to 7 nodes: its nodes would not be real"),
        ("--weight legendre --stages 1,3,5", "must add more nodes"),
        ("--weight normal --stages 1,3,9,10", "from 9 to 10 nodes: each stage must add more"),
        ("--weight legendre --stages 3,8", "even number"),
        ("--weight chebyshev-t -n 15", "singular"),
        ("--density 'exp(-x^2)' --support -inf inf -n 7", "would not be real"),
    ],
)
def test_a_refusal_names_stages_that_work(cli, options, cause):
    done = cli(f"rule --kind patterson {options}")
    done.refused(3, cause)
    weight, offers = re.split(r" -n | --stages ", options)[0], re.findall(r"-n (\d+) --stages ([\d,]*\d)", done.err)
    assert offers and all(
        len(cli(f"rule --kind patterson {weight} -n {n} --stages {s}").rows) == int(n) for n, s in offers
    )


def test_a_singular_stage_in_irrational_numbers_is_given_up(cli):
    arcsine = "--moment 'pi^r * gamma(r + 1/2) / gamma(r + 1)'"
    cli(f"rule {arcsine} --kind patterson -n 15").refused(
        4, "from 7 to 15 nodes", "looks singular", "--stages 1,3,7,13"
    )


def test_genz_and_keisters_stages_are_found(cli):
    cli("rule --weight normal --kind patterson -n 31").refused(3, "--stages 1,3,9,19,35")


def test_kronrod_points_here_for_a_negative_weight_alone(cli):
    done = cli("rule --weight hermite --kind kronrod -n 9")
    done.refused(3, "--kind patterson --stages 4")
    assert "negative" in cli("rule --weight hermite -n 9", *shlex.split("--kind patterson --stages 4")).err
    assert "patterson" not in cli("rule --weight hermite --kind kronrod -n 7").err


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("--weight legendre --kind patterson -n 10", 2, "-n 7 or -n 15"),
        ("--weight legendre --kind patterson", 2, "-n is missing"),
        ("--weight legendre --kind patterson -n 2047", 2, "limit"),
        ("--weight legendre --stages 1,3", 2, "--kind patterson"),
        ("--weight legendre --kind patterson --stages 3,1", 2, "must rise"),
        ("--weight legendre --kind patterson --stages 1,x", 2, "whole number"),
        ("--weight legendre --kind patterson --stages 0,3", 2, "from 1"),
        ("--weight student-t --df 12 --kind patterson --stages 1,3,9", 3, "Use -n 3"),
    ],
)
def test_bad_requests(cli, options, code, words):
    cli(f"rule {options}").refused(code, words)


def test_the_proof_contradicts_a_wrong_weight_or_stage():
    measure = sources.resolve(WeightSpec(weight="legendre"), Judge(), silent).measure
    problem, rounder = PattersonProblem(route_for(measure), Shape(PATTERSON, 7, stages=(1, 3, 7))), Rounder(20)
    table = climb(problem, rounder, Options(), silent)
    certify(problem, table, rounder, silent)
    right, table.texts["weight"][0] = table.texts["weight"][0], rounder.text(mpq(1, 10))
    with pytest.raises(Contradicted):
        certify(problem, table, rounder, silent)
    table.texts["weight"][0], problem.entered[:2] = right, problem.entered[1::-1]
    with pytest.raises(Contradicted):
        certify(problem, table, rounder, silent)


@pytest.mark.parametrize("form", ["csv", "json", "table", "c", "r"])
def test_verify_reads_the_stages_from_the_table(cli, form):
    table = cli(f"rule --weight normal --kind patterson --stages 1,3,9,19 --format {form}").out
    assert cli("verify t.txt --weight normal", files={"t.txt": table}).code == 0


def test_verify_finds_a_wrong_digit_in_half_a_table(cli):
    rule = nested("hermite", stages=(1, 3, 9, 19), digits=12)
    rows = [f"{x} {w}\n" for x, w in zip(rule.columns["node"][9:], rule.columns["weight"][9:])]
    line = "verify t.txt --weight hermite --kind patterson --stages 1,3,9"
    assert cli(line, files={"t.txt": "".join(rows)}).code == 0
    assert cli(line, files={"t.txt": "".join(rows).replace("-0.01123243", "-0.01123245")}).code == 1
    assert cgq.verify(rule, "hermite").ok
