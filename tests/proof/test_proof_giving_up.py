"""Where a proof or a decision cannot be had, cgq says so and prints nothing."""

import pytest
from gmpy2 import mpq

from cgq.formula.values import Undecided
from cgq.proof import certify
from cgq.proof.roots import Contradicted

ONE_IN_DISGUISE = "sin(1)^2 + cos(1)^2"


@pytest.mark.parametrize(("fault", "words"), [(Undecided, "does not close"), (Contradicted, "contradicts the table")])
def test_a_proof_that_keeps_failing_ends(cli, monkeypatch, fault, words):
    def fail(*_):
        raise fault

    monkeypatch.setattr(certify, "enclose", fail)
    cli("rule --weight legendre -n 2 --certify").refused(4, words)


def test_a_symmetry_that_the_engine_imagines_is_contradicted(cli, monkeypatch):
    original = certify.enclose

    def with_false_centre(problem, level, progress):
        level.centre = mpq(2)
        return original(problem, level, progress)

    monkeypatch.setattr(certify, "enclose", with_false_centre)
    cli("rule --weight laguerre -n 3 --certify").refused(4, "contradicts the table")


def test_a_condition_that_no_precision_decides(cli):
    text = f'moment = "1"\n[parameters.a]\nrequire = "a > {ONE_IN_DISGUISE}"\n'
    cli("rule --weight w.toml --a 1 -n 1", files={"w.toml": text}).refused(4, "cannot tell apart")


def test_a_formula_that_no_precision_evaluates(cli):
    cli(f"moments --moment 'floor({ONE_IN_DISGUISE})' --count 1").refused(4, "still cancels")


def test_an_assumption_is_a_warning_but_ends_a_proof(cli):
    line = f"rule --weight legendre --support -1 '{ONE_IN_DISGUISE}' -n 2"
    assert "is taken to equal it" in cli(line).err
    cli(line, "--certify").refused(4, "nothing can be proved")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("ai(2000)", "too large"),
        ("sin(2^70000)", "too large"),
        ("jn(1001, 1)", "limited"),
        ("zeta(-1e7 - 1)", "too far"),
    ],
)
def test_an_argument_that_would_take_minutes(cli, formula, words):
    cli(f"moments --moment '{formula}' --count 1").refused(2, words)
