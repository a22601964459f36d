"""The orthonormal recurrence, and the polynomials themselves."""

import pickle

import mpmath as mp
import pytest
from reference import assert_rounded, jacobi_matrix

import cgq


def laguerre(k, j):
    return (-1) ** (k - j) * mp.binomial(k, j) * mp.factorial(k) / mp.factorial(j)


def entries(n):
    return [(k, j) for k in range(n) for j in range(k + 1)]


@pytest.mark.parametrize("method", ["auto", "chebyshev", "stieltjes"])
def test_the_orthonormal_recurrence(method):
    result = cgq.recurrence("half-hermite", 5, form="orthonormal", scale=-2, digits=30, certify=True, method=method)
    moments = [(-2) ** r * mp.gamma(mp.mpf(r + 1) / 2) / 2 for r in range(10)]
    diagonal, beside = jacobi_matrix(moments)
    assert list(result.columns) == ["k", "diagonal", "off_diagonal"]
    assert_rounded(result.columns["diagonal"], diagonal, 30)
    assert_rounded(result.columns["off_diagonal"], [mp.sqrt(moments[0]), *beside], 30)
    with pytest.raises(AttributeError, match="monic"):
        result.beta  # noqa: B018


def test_a_root_that_is_a_tie():
    result = cgq.recurrence("normal", 2, form="orthonormal", scale=2.5, digits=1, certify=True)
    assert (result.off_diagonal, result.diagonal, result.warnings) == ((1, 2), (0, 0), ())


@pytest.mark.parametrize("form", ["csv", "json"])
def test_the_orthonormal_recurrence_is_read_back(cli, form):
    assert cli(f"recurrence --weight log -n 4 --form orthonormal --digits 40 -o r.{form}").code == 0
    assert cli(f"rule --recurrence r.{form} -n 4").out == cli("rule --weight log -n 4").out


def test_monic_polynomials_with_ties_among_their_whole_numbers():
    result = cgq.polynomials("laguerre", 25, certify=True)
    assert list(zip(map(int, result.columns["k"]), map(int, result.columns["power"]))) == entries(25)
    assert_rounded(result.columns["coefficient"], [laguerre(*entry) for entry in entries(25)])
    assert not result.warnings and pickle.loads(pickle.dumps(result)).coefficients == result.coefficients


@pytest.mark.parametrize("method", ["auto", "stieltjes"])
def test_orthonormal_polynomials(method):
    result = cgq.polynomials("legendre", 6, form="orthonormal", digits=25, certify=True, method=method)
    rows = [mp.taylor(lambda x, k=k: mp.legendre(k, x), 0, k) for k in range(6)]
    truth = [(k - j + 1) % 2 * rows[k][j] * mp.sqrt(k + 0.5) for k, j in entries(6)]
    assert_rounded(result.columns["coefficient"], truth, 25)
    assert not result.warnings


def test_a_shift_and_a_zero_that_no_symmetry_gives():
    result = cgq.polynomials("normal", 3, loc=1, certify=True)
    assert (result.coefficients, result.warnings) == (((1,), (-1, 1), (0, -2, 1)), ())


def test_how_many_polynomials_a_weight_has(cli):
    assert cgq.polynomials(samples=[0, 1], n=3).coefficients[2] == (0, -1, 1)
    assert cgq.polynomials(density="4", support=(0, 1), n=1, form="orthonormal").coefficients == ((0.5,),)
    for weight, form, largest in (
        ("discrete-uniform(size=2)", "monic", 3),
        ("discrete-uniform(size=2)", "orthonormal", 2),
        ("student-t(df=5)", "monic", 3),
        ("student-t(df=4)", "orthonormal", 2),
    ):
        cli(f"polynomials --weight '{weight}' --form {form} -n {largest + 1}").refused(3, f"Use -n {largest}")
        assert cli(f"polynomials --weight '{weight}' --form {form} -n {largest}").code == 0
    cli("polynomials --weight normal -n 1001").refused(2, "limit")


def test_formats(cli):
    line = "polynomials --weight laguerre -n 3 --format"
    document = cli(line, "json", "--certify").json
    assert (document["n"], document["form"], document["coefficients"]) == (3, "monic", [[1], [-1, 1], [2, -4, 1]])
    assert list(map(len, document["bounds"]["coefficients"])) == [1, 2, 3]
    exec(cli(line, "python").out, names := {})
    assert names["laguerre_coefficients"] == [1, -1, 1, 2, -4, 1]
    assert "k & power & coefficients" in cli(line, "latex").out
    assert "monic polynomials up to degree 2" in cli(line, "table").out
