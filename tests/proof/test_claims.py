"""A name means one thing wherever it stands, and the proof tests what a weight file only states."""

import mpmath as mp
import pytest

from cgq.formula.arithmetic import Arithmetic
from cgq.formula.interpreter import Formula
from cgq.formula.tree import is_constant, varies, walk
from cgq.tables import settling


def close(text, truth):
    return abs(mp.mpf(str(text)) - truth) <= 1e-15 * abs(truth)


def test_each_name_is_resolved_by_its_place():
    formula = Formula("sum(x*k + sum(k for k in range(k)) for k in range(k)) + e + pi", "f", ["k", "e"], "x")
    leaves = [(node.kind, node.detail) for node in walk(formula.tree) if not node.children and node.kind != "number"]
    assert leaves == [
        *[("variable", "x"), ("index", 2), ("index", 1), ("index", 2)],
        *[("parameter", "k"), ("parameter", "e"), ("constant", "pi")],
    ]


def test_an_index_hides_the_variable():
    formula = Formula("sum(x for x in range(4))", "f", variable="x")
    assert is_constant(formula.tree) and not varies(formula.tree)
    assert formula.evaluate(Arithmetic(), {}) == 6


def test_a_later_name_does_not_capture_a_constant(cli):
    text = 'moment = "(a + e)^r"\n[let]\na = "log(e)"\ne = "5"\n'
    assert cli("moments --weight w.toml --count 2", files={"w.toml": text}).column("moment") == ["1.0", "6.0"]


def test_the_index_of_a_sum_is_not_the_parameter_of_that_name(cli):
    done = cli(
        "integrate --weight poisson --mean 4 --g 'sum(k^x for k in range(2,3)) - k^x' --k -2 --tol 1e-10 --certify"
    )
    assert abs(mp.mpf(done.column("value")[-1]) - (mp.exp(4) - mp.exp(-12))) < 1e-10


@pytest.mark.parametrize("proof", ["", "--certify"])
def test_mirror_images_have_equal_values_not_equal_texts(cli, proof):
    weight = "poisson(mean=a)/2 + poisson(mean=e+1, scale=-1)/2"
    assert close(cli(f"rule --weight '{weight}' --a e+1 --e 5 -n 1 {proof}").column("node")[0], (mp.e - 5) / 2)


def test_mirror_images_come_from_one_file_not_one_name(cli):
    files = {"d/left.toml": 'moment = "1/(r+1)"\n', "e/left.toml": 'aliases = ["other"]\nmoment = "2/(r+2)"\n'}
    line = "rule --weight 'left + other(scale=-1)' --weights-dir d --weights-dir e -n 1 --certify"
    assert close(cli(line, files=files).column("node")[0], mp.mpf(-1) / 12)


@pytest.mark.parametrize(
    "weight",
    ["normal(mean=pi) + normal(mean=-pi)", "gamma(shape=sqrt(8)) + gamma(shape=2*sqrt(2), scale=-1)"],
)
def test_equal_values_are_mirror_images_however_they_are_written(cli, weight):
    assert cli(f"rule --weight '{weight}' -n 3 --certify").column("node")[1] == "0.0"


@pytest.mark.parametrize(
    "formula",
    [
        'moment = "0.01 if r == 5 else 0 if r % 2 else 2/(r+1)"',
        'support = [-1, 1]\ndensity = "1 + (x > 0.99)"',
        'support = [-2, 2]\npmf = "x + 3"',
    ],
)
def test_a_false_symmetry_is_refused(cli, formula):
    done = cli("rule --weight w.toml -n 3 --certify", files={"w.toml": f"symmetric = true\n{formula}\n"})
    done.refused(2, "is not 0", "symmetric")


def test_a_true_symmetry_that_the_formula_hides_is_proved(cli):
    files = {"w.toml": 'symmetric = true\nsupport = [-1, 1]\ndensity = "(1 + x) if x < 0 else (1 - x)"\n'}
    nodes = cli("rule --weight w.toml -n 3 --certify", files=files).column("node")
    assert nodes[1] == "0.0" and close(nodes[2], mp.sqrt(mp.mpf(2) / 5))


def test_an_odd_integrand_does_not_cancel_on_a_stated_symmetry(cli):
    files = {"w.toml": 'symmetric = true\nsupport = [-1, 1]\ndensity = "1 + (x > 0.99) + (-0.5 < x < -0.49)"\n'}
    done = cli("integrate --weight w.toml --g x --tol 1e-9 --max-n 2 --certify", files=files)
    assert close(done.column("value")[-1], mp.mpf("0.005"))


@pytest.mark.parametrize("proof", ["", "--certify"])
def test_an_equation_is_compared_past_a_condition_on_a_sum(cli, proof):
    beta = "k + (1 if k == sum(k for k in range(11)) else 0)"
    text = f'[recurrence]\nmass = 1\nalpha = 0\nbeta = "{beta}"\n[equation]\nsigma = 1\ntau = "-x"\n'
    cli(f"rule --weight w.toml -n 120 {proof}", files={"w.toml": text}).refused(2, "beta at k = 55")


def test_a_density_that_contradicts_its_moments_proves_no_integral(cli):
    files = {"w.toml": 'support = [0, 1]\ndensity = 1\nmoment = "1/(r+1) + (r == 2)/100"\n'}
    cli("integrate --weight w.toml --g x^2 --tol 1e-5 --certify", files=files).refused(2, "do not overlap")


def test_the_mass_beside_a_proved_integral_is_proved(cli, monkeypatch):
    proved, original = [], settling.certify
    monkeypatch.setattr(settling, "certify", lambda *args: proved.append(args[1].texts["mass"]) or original(*args))
    done = cli("integrate --weight hermite --g x^2 --tol 1e-25 --certify --format json")
    assert [str(done.json["weight"]["mass"])] in proved and close(done.json["weight"]["mass"], mp.sqrt(mp.pi))
