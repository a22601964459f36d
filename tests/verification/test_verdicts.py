"""No wrong table passes, no right one fails, and an explanation is offered only if it is true."""

import random
import re
from decimal import Decimal

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import cgq
from cgq.reader.documents import Document

SCIPY = {
    "legendre": special.roots_legendre,
    "hermite": special.roots_hermite,
    "laguerre": special.roots_laguerre,
    "chebyshev-t": special.roots_chebyt,
}


def verify(text, weight="legendre", **options):
    return cgq.verify(Document("t", text.encode()), weight, **options)


def listed(values):
    return ", ".join(f"{value:.12f}" for value in values)


def lines(nodes, weights, form=".12f"):
    return "".join(f"{x:{form}} {w:{form}}\n" for x, w in zip(nodes, weights))


@pytest.mark.parametrize("seed", range(60))
def test_a_true_table_passes_and_a_moved_entry_fails(seed):
    pick = random.Random(seed)
    weight, n, digits = pick.choice(list(SCIPY)), pick.randint(1, 9), pick.randint(3, 11)
    form = pick.choice([f".{digits}f", f".{digits - 1}e", f"#.{digits}g"])
    rows = [line.split() for line in lines(*SCIPY[weight](n), form).splitlines()]
    assert cgq.verify(rows, weight).ok
    row, column = pick.randrange(n), pick.randrange(2)
    entry = Decimal(rows[row][column])
    if entry or "f" in form:  # a zero in another format shows no last place
        rows[row][column] = str(entry + pick.choice((-4, -3, 3, 4)) * Decimal(1).scaleb(entry.as_tuple().exponent))
        assert [(e.row, e.column) for e in cgq.verify(rows, weight).wrong] == [(row + 1, ("node", "weight")[column])]


@pytest.mark.parametrize(
    ("text", "weight", "options"),
    [
        ("-1 1\n1 1\n", "legendre", {}),
        ("-1.0 1.0\n1.0 1.0\n", "hermite", {}),
        ("-1 1\n1 1\n", "legendre", {"digits": 1}),
        ("-2 0.2\n0 0.7\n2 0.2\n", "normal", {}),
        ("0 1\n", "uniform", {}),
        ("-1 100\n1 100\n", "legendre", {"times": "100"}),
        ("-0.577 0.000\n0.577 0.000\n", "legendre", {"times": "1e-5"}),
        ("-1 0.3333333\n0.000009 1.333333\n1 0.3333333\n", "legendre", {"kind": "lobatto"}),
    ],
)
def test_a_table_does_not_pass_on_digits_that_it_lacks(text, weight, options):
    verdict = verify(text, weight, **options)
    assert not verdict.ok and all(Decimal(entry.correct) != Decimal(entry.given) for entry in verdict.wrong)


@pytest.mark.parametrize(
    ("text", "weight"), [("-1 0.5\n1 0.5\n", "normal"), ("0 2\n", "legendre"), ("1 1", "laguerre")]
)
def test_an_exact_table_passes(text, weight):
    assert verify(text, weight).ok


def test_asking_for_more_digits_than_there_are_earns_a_warning():
    assert "has 5; only those" in verify("-0.57735 1\n0.57735 1\n", digits=9).warnings[0]


@pytest.mark.parametrize("centre", ["2.220446e-16", "-2e-16", "1.1e-9"])
def test_rounding_noise_at_the_centre(centre):
    assert verify(f"-1.732051 0.1666667\n{centre} 0.6666667\n1.732051 0.1666667\n", "normal").ok
    assert verify(f"-1 0.3333333\n{centre} 1.333333\n1 0.3333333\n", kind="lobatto").ok


def braces(rows):
    return "{" + ",\n".join(f"{{{listed(row)}}}" for row in rows) + "}"


RULES = {n: np.array(special.roots_legendre(n)) for n in range(2, 7)}
PADDED = np.array([np.pad(rule, ((0, 0), (0, 6 - n))) for n, rule in RULES.items()])
SEVERAL = {
    "G[2][n]": "".join(f"double G{n}[2][{n}] = {braces(rule)};\n" for n, rule in RULES.items()),
    "G[n][2]": "".join(f"double G{n}[{n}][2] = {braces(rule.T)};\n" for n, rule in RULES.items()),
    "halves": "".join(f"double G{n}[][2] = {braces(rule.T[n // 2 :])};\n" for n, rule in RULES.items() if n > 2),
    "padded rows": f"double X[5][6] = {braces(PADDED[:, 0])};\ndouble W[5][6] = {braces(PADDED[:, 1])};\n",
    "padded columns": f"double X[6][5] = {braces(PADDED[:, 0].T)};\ndouble W[6][5] = {braces(PADDED[:, 1].T)};\n",
    "three axes": "double G[5][2][6] = {" + ",\n".join(map(braces, PADDED)) + "};\n",
    "a dictionary": "G = {\n" + "".join(f"{n}: ([{listed(x)}], [{listed(w)}]),\n" for n, (x, w) in RULES.items()) + "}",
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_one_of_several_rules_in_source_code(layout):
    for n in range(3 if layout == "halves" else 2, 7):
        verdict = verify(SEVERAL[layout], n=n)
        assert verdict.ok and verdict.rule.n == n and "The table is that of" in " ".join(verdict.notes)
    slip = verify(SEVERAL[layout].replace("0.861136311594", "0.861136311954"), n=4)
    assert slip.wrong and {(entry.column, entry.right_digits) for entry in slip.wrong} == {("node", 9)}
    with pytest.raises(cgq.InputError, match="Choose a rule with n"):
        verify(SEVERAL[layout])


@pytest.mark.parametrize("place", range(3))
def test_an_unrelated_third_array(place):
    arrays = [f"pts = [{listed(RULES[3][0])}]", f"coef = [{listed(RULES[3][1])}]"]
    arrays.insert(place, "angles = [-1.25, 0.0, 1.25]")
    verdict = verify("\n".join(arrays))
    assert verdict.ok and "('pts')" in verdict.notes[0] and "('angles')" in verdict.warnings[0]
    assert len(verify("\n".join(arrays).replace("0.888888", "0.888188")).wrong) == 1


def test_a_right_column_does_not_excuse_the_one_that_is_named_or_plainly_meant():
    x, w = RULES[3]
    for header, given in (("node weight other", 2 * w), ("a b c", w + np.array([0, 1e-6, 0]))):
        assert not verify(header + "\n" + "".join(f"{a:.9f} {b:.9f} {c:.9f}\n" for a, b, c in zip(x, given, w))).ok
    assert not verify("x w\n" + lines(w, x)).ok


def test_padding_is_left_out_and_a_central_zero_is_not():
    assert "Left out 2 rows of zeros" in verify(lines(*PADDED[2])).notes[0] and verify(lines(*PADDED[2])).ok
    half = verify("0.774597 0.555556\n0 0.888889\n0 0\n")
    assert half.ok and half.rule.n == 3
    assert [entry.row for entry in verify("0 0\n0.774597 0.555556\n").wrong] == [1]


@pytest.mark.parametrize("mark", ["#>", "##"])
@pytest.mark.parametrize(
    "output",
    [
        "       nodes   weights\n1 -0.7745967 0.5555556\n2  0.0000000 0.8888889\n3  0.7745967 0.5555556",
        "$nodes\n[1] -7.745967e-01  7.771561e-16  7.745967e-01\n\n$weights\n[1] 0.5555556 0.8888889 0.5555556",
        "# A tibble: 3 \xd7 2\n       x     w\n   <dbl> <dbl>\n1 -0.775 0.556\n2  0     0.889\n3  0.775 0.556",
    ],
)
def test_output_behind_knitrs_marks(mark, output):
    verdict = verify("as.data.frame(gauss.quad(3))\n" + "".join(f"{mark} {line}\n" for line in output.split("\n")))
    assert verdict.ok and verdict.rule.n == 3


def test_comments_beside_data_stay_comments():
    assert cgq.rule(samples=Document("t", b"## 7\n## 8\n## 9\n1\n3\n"), n=2).nodes == (1, 3)


ROOT_6 = float(mp.sqrt(6))
RADAU = np.array([[-1, (1 - ROOT_6) / 5, (1 + ROOT_6) / 5], [2 / 9, (16 + ROOT_6) / 18, (16 - ROOT_6) / 18]])
X, W = RULES[5]


@pytest.mark.parametrize(
    ("text", "weight", "flags"),
    [
        ("-1 1\n1 1\n", "legendre", "--kind lobatto"),
        (lines([-1, 0, 1], [1 / 3, 4 / 3, 1 / 3]), "legendre", "--kind lobatto"),
        (lines([5**-0.5, 1], [5 / 6, 1 / 6]), "legendre", "--kind lobatto"),
        (lines(*RADAU), "legendre", "--kind radau"),
        (lines(-RADAU[0], RADAU[1]), "legendre", "--kind radau --fixed 1"),
        (lines(X, W), "legendre --kind lobatto", "--kind gauss"),
        (lines((X + 1) / 2, W / 2, ".6g"), "legendre", "--loc 0.5 --scale 0.5 --normalize"),
        (lines(3.5 + 1.5 * X, 1.5 * W), "legendre", "--loc 3.5 --scale 1.5 --times 1.5"),
        (lines(np.pi * (X + 1), np.pi * W, ".7e"), "legendre", "--loc 3.14159"),
        (lines(*special.roots_hermitenorm(4)), "hermite", "--scale 'sqrt(2)' --times 'sqrt(2)'"),
        (lines(*special.roots_hermite(2)), "normal", "--weight hermite"),
    ],
)
def test_the_flags_of_an_explanation_make_the_table_pass(cli, text, weight, flags):
    done = cli(f"verify t --weight {weight}", files={"t": text})
    (offered,) = re.findall(r"(?:Use|Add) (--.*)\.$", done.err, re.MULTILINE)
    assert done.code == 1 and offered.startswith(flags)
    assert cli(f"verify t --weight {weight} {offered}").code == 0


def test_weights_divided_by_the_density():
    x, w = special.roots_laguerre(4)
    assert "divided by the density" in verify(lines(x, w * np.exp(x), ".9f"), "laguerre").notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "-0.5 1\n0.5 1\n",
        "-0.9 0.5\n0 1\n0.9 0.5\n",
        lines((X + 1) / 2, W / 2 + [0, 0, 1e-6, 0, 0]),
        lines([-1, 0, 1], [1 / 3, 1.3334, 1 / 3]),
    ],
)
def test_no_explanation_is_offered_for_a_table_that_would_still_fail(text):
    verdict = verify(text)
    assert not verdict.ok and not verdict.notes


def test_a_table_computed_in_doubles_is_explained_to_fewer_digits():
    text = lines((X + 1) / 2, W / 2 * (1 + 1e-14 * X), ".17g")
    assert verify(text).notes[-2:] == ("Add --loc 0.5 --scale 0.5 --normalize.", "That holds with --digits 10.")
    assert verify(text, loc=0.5, scale=0.5, normalize=True, digits=10).ok


def test_an_entry_that_was_cut_short_earns_a_warning():
    verdict = verify("0 0.8888888889\n0.7745966692 0.56\n")
    assert verdict.ok and verdict.warnings[0].startswith("0.56 is right as far as it goes")
    assert verify("0.1464466094 0.25\n0.8535533906 0.25\n", "beta", a=0.5, b=0.5, times="1/2").warnings == ()


def test_tables_that_fit_no_rule():
    with pytest.raises(cgq.InputError, match="the kind in t cannot be 'simpson'"):
        verify('{"kind": "simpson", "nodes": [0], "weights": [2]}')
    with pytest.raises(cgq.InputError, match="could only be half of a 4-node gauss rule, and that is not symmetric"):
        verify("0.3 0.6\n1.7 0.3\n", "laguerre", n=4)
    with pytest.raises(cgq.NoRuleError, match="no moment of order"):
        verify(lines(X, W), "student-t", df=3)
    with pytest.raises(cgq.InputError, match="gauss_weight column, which a gauss rule has not"):
        verify("node,weight,gauss_weight\n0,2,2\n")
