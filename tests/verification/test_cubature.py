"""`cgq verify` for tables in several variables."""

import json
import pickle
import re
from pathlib import Path

import mpmath
import pytest
from random_cubature import check

import cgq

pytestmark = pytest.mark.filterwarnings("ignore::cgq.CgqWarning")


def radon():
    """Return Radon's 7-point rule of degree 5 from its closed form: barycentric, with weights that sum to 1."""
    root, rows = mpmath.sqrt(15), [[mpmath.mpf(1) / 3] * 3 + [mpmath.mpf(9) / 40]]
    for side in (-1, 1):
        a, w = (6 + side * root) / 21, (155 + side * root) / 1200
        rows += [[1 - 2 * a if i == j else a for j in range(3)] + [w] for i in range(3)]
    return rows


def cartesian(change=lambda x, y, w: (x, y, w / 2)):
    return [[mpmath.nstr(value, 15) for value in change(x, y, w)] for x, y, _, w in radon()]


def lines(rows, between=" "):
    return "".join(between.join(row) + "\n" for row in rows)


def listed(values):
    return ", ".join(values)


def octahedron():
    """Polar angle and azimuth in degrees."""
    return [(0, 0), (180, 0), (90, 0), (90, 90), (90, 180), (90, -90)]


@pytest.mark.parametrize("first", range(0, 48, 12))
def test_true_tables_pass_and_slips_are_found(first):
    assert sum(map(check, range(first, first + 12))) >= 11


@pytest.mark.parametrize(
    ("point", "options", "size"),
    [
        # The squares of one degree's orthonormal polynomials sum to the reproducing kernel, known at these points.
        ("0.6,0,0.8", {"domain": "sphere"}, lambda k: 2 * k + 1),
        ("1,0", {"domain": "triangle"}, lambda k: (k + 1) ** 3),
        ("1", {"domain": "cube", "dim": 1}, lambda k: 2 * k + 1),
    ],
)
def test_the_polynomials_are_orthonormal(point, options, size):
    verdict = cgq.verify([[*point.split(","), "1"]], **options, normalize=True, degree=6)
    assert [float(own.error) for own in verdict.errors[1:]] == pytest.approx(
        [size(k) ** 0.5 for k in range(1, 7)], 0.04
    )


def source_forms():
    rows = cartesian()
    x, y, w = zip(*rows)
    pairs = [f"{{{a}, {b}}}" for a, b in zip(x, y)]
    yield lines(rows)
    yield lines([(c, a, b) for a, b, c in rows], ",")
    yield "i;w;x;y\n" + lines([(str(i), c, a, b) for i, (a, b, c) in enumerate(rows, 1)], ";").replace(".", ",")
    yield lines([(*(mpmath.nstr(v, 15) for v in row[:3]), mpmath.nstr(row[3] / 2, 15)) for row in radon()])
    yield lines((x, y, w))
    yield f"double x[7] = {{{listed(x)}}};\ndouble y[7] = {{{listed(y)}}};\ndouble w[7] = {{{listed(w)}}};\n"
    yield f"double w[] = {{{listed(w)}}};\ndouble points[7][2] = {{{listed(pairs)}}};\n"
    yield f"p = [[{listed(x)}], [{listed(y)}]]\nw = [{listed(w)}]\n"
    yield f"xy = [{listed(v for pair in zip(x, y) for v in pair)}]\nwts = [{listed(w)}]\n"
    yield f"rule = [{listed(v for row in rows for v in row)}]\n"
    yield json.dumps({"points": list(zip(x, y)), "weights": w})
    yield "".join(f"p[{i}][0] = {a}; p[{i}][1] = {b}; w[{i}] = {c};\n" for i, (a, b, c) in enumerate(rows))
    yield "".join(f"xw({j},{i}) = {v}d0\n" for i, row in enumerate(rows, 1) for j, v in enumerate(row, 1))
    yield f"rule = np.array([{listed('[' + listed(row) + ']' for row in rows)}])\n"


@pytest.mark.parametrize("form", range(14))
def test_tables_as_published(cli, form):
    done = cli("verify t --domain triangle --format json", files={"t": list(source_forms())[form]})
    assert done.code == 0 and (done.json["degree"], done.json["n"]) == (5, 7), done.err


def test_weights_alone_are_no_table(cli):
    code = "p = points(3)\nw = [0.166666667, 0.166666667, 0.166666667]\n"
    cli("verify t.py --domain triangle", files={"t.py": code}).refused(2, "'w' of 3")


def test_two_files_several_rules_and_chosen_columns(cli):
    x, y, w = zip(*cartesian())
    code = f"x1 = [1/3]\ny1 = [1/3]\nw1 = [0.5]\nx7 = [{listed(x)}]\ny7 = [{listed(y)}]\nw7 = [{listed(w)}]\n"
    files = {"p": lines(zip(x, y)), "w": lines(zip(w)), "c.py": code, "t": "a b c d e\n" + lines(zip(w, x, w, y, x))}
    assert cli("verify p w --domain triangle --degree 5", files=files).code == 0
    assert cli("verify c.py --domain triangle --degree 5 -n 7").code == 0
    assert cli("verify t --domain triangle --degree 5 --node-column b,d --weight-column c").code == 0
    cli("verify t --domain triangle").refused(2, "5 numeric columns", "--node-column")


@pytest.mark.parametrize("form", ["csv", "json", "table", "latex", "c", "fortran", "python", "r"])
def test_its_own_output(cli, form):
    assert cli(f"grid --domain sphere --degree 5 --format {form} -o t").code == 0
    assert cli("verify t --domain sphere --format json").json["degree"] == 5
    cli("verify t --weight legendre").refused(2, "--domain")


@pytest.mark.parametrize(
    ("header", "angles"),
    [
        ("theta phi", lambda polar, azimuth: (polar, azimuth)),
        ("theta phi", lambda polar, azimuth: (azimuth, polar)),
        ("lon lat", lambda polar, azimuth: (azimuth, 90 - polar)),
        ("polar azimuth", lambda polar, azimuth: (f"{polar * mpmath.pi / 180}", f"{azimuth * mpmath.pi / 180}")),
    ],
)
def test_angles(cli, header, angles):
    rows = lines([*map(str, angles(*point)), "0.166666666666667"] for point in octahedron())
    done = cli("verify t --domain sphere --normalize --format json", files={"t": f"{header} w\n{rows}", "bare": rows})
    assert done.json["degree"] == 3
    cli("verify bare --domain sphere").refused(2, "theta and phi")


@pytest.mark.parametrize(
    ("change", "given"),
    [
        (lambda x, y, w: (x, y, w), ""),
        (lambda x, y, w: (2 * x - 1, 2 * y - 1, 2 * w), ""),
        (lambda x, y, w: (2 * x - 1, 2 * y - 1, w), "--normalize"),
        (lambda x, y, w: (x + y, y, w / 2), ""),
        (lambda x, y, w: (x, y, w / 2), "--normalize"),
    ],
)
def test_another_convention_fails_and_its_flags_pass(cli, change, given):
    done = cli(f"verify t --domain triangle {given}", files={"t": lines(cartesian(change))})
    advice = re.search(r"(Use|Add|Drop) (--.*)\.$", done.err)
    flags = {"Use": advice[2], "Add": f"--domain triangle {advice[2]}", "Drop": "--domain triangle"}[advice[1]]
    assert done.code == 1 and cli(f"verify t {flags} --degree 5").code == 0


def test_other_conventions():
    assert "Use --axis uniform --dim 2." in cgq.verify(cgq.grid("uniform", 3, dim=2), domain="square").notes[-1]
    hermite = cgq.verify(cgq.grid("hermite", 3, dim=2), axis="normal", dim=2)
    assert not hermite and "Use --axis hermite --dim 2." in hermite.notes[-1]
    tripled = cgq.verify(cartesian(lambda x, y, w: (x, y, 3 * w)), domain="triangle")
    assert tripled.degree is None and "multiplied by 0.16666667" in tripled.notes[-1]


def test_a_number_that_is_wrong_in_a_whole_orbit(cli):
    table = lines([mpmath.nstr(value, 15) for value in row] for row in radon())
    done = cli(
        "verify t --domain triangle --normalize --degree 5", files={"t": table.replace("0.470142064", "0.470124064")}
    )
    assert (
        done.code == 1 and "0.470124064105115 should be about 0.47014206410" in done.err and "2 more rows" in done.err
    )


def test_short_entries_hide_no_slip_and_fail_no_true_table():
    def sigma_points(x):
        return [
            [x, "0", "0.25"],
            ["-1.4142135624", "0", "0.25"],
            ["0", "1.4142135624", "0.25"],
            ["0", "-1.4142135624", "0.25"],
        ]

    assert cgq.verify(sigma_points("1.4142135624"), axis="normal", dim=2).degree == 3
    assert cgq.verify(sigma_points("1.4142145624"), axis="normal", dim=2).slip.rows == (1,)
    rounded = cgq.verify([[x, y, f"{float(w):.6f}"] for x, y, w in cartesian()], domain="triangle")
    assert rounded.degree == 5 and "far fewer digits" in rounded.warnings[0]


def test_too_few_digits_give_no_verdict(cli):
    assert cli("grid --domain triangle --degree 15 --digits 2 -o t.csv").code == 0
    cli("verify t.csv --domain triangle --degree 15").refused(4, "digits are too few")
    assert "no degree above" in cli("verify t.csv --domain triangle").err


def test_a_table_with_more_digits_than_are_right(cli):
    noisy = lines([f"{float(text):.9f}123456" for text in row] for row in cartesian())
    done = cli("verify t --domain triangle --degree 5", files={"t": noisy})
    assert (
        done.code == 1
        and cli(f"verify t --domain triangle --degree 5 {re.search('--digits .', done.err)[0]}").code == 0
    )


def test_negative_weights_and_points_outside():
    verdict = cgq.verify([["0.5", "0.5", "2/3"], ["1", "1", "-1/6"]], domain="triangle", degree=1)
    assert (verdict.ok, verdict.negative, verdict.outside) == (True, (2,), (2,))
    assert pickle.loads(pickle.dumps(verdict)) == verdict
    # These have the sphere's moments as far as its harmonics can tell, but for their radius.
    off = cgq.verify(
        [["1", "0", "0.25"], ["-1", "0", "0.25"], ["0", "0.9", "0.25"], ["0", "-0.9", "0.25"]],
        domain="circle",
        normalize=True,
    )
    assert (off.degree, off.outside) == (1, (3, 4))


@pytest.mark.parametrize(
    ("axes", "size", "degree"),
    [
        (["student-t(df=9)", "normal"], {"n": 4}, 7),
        (["binomial(trials=2, p=1/3)", "legendre"], {"n": (3, 4)}, 7),
        (["normal"], {"n": 70}, 139),
        (["normal"] * 5, {"degree": 5}, 5),
    ],
)
def test_axes_with_few_moments_few_points_or_tiny_errors(axes, size, degree):
    assert cgq.verify(cgq.grid(axes, **size), axis=axes).degree == degree


def test_lebedevs_rule_as_scipy_returns_it():
    integrate = pytest.importorskip("scipy.integrate")
    assert cgq.verify(integrate.lebedev_rule(29), domain="sphere").degree == 29


def test_flags_of_one_variable_keep_their_meaning(cli):
    Path("t").write_text(cli("rule --weight normal --mean 3 -n 4").out)
    assert cli("verify t --weight normal --mean 3").code == 0
    assert cli("verify t --axis normal --mean 3 --degree 7").code == 0
    cli("verify t --weight normal --degree 7").refused(2, "--domain")
    cli("verify t --weight normal --domain circle").refused(2, "one variable")
    cli("verify u --weight legendre", files={"u": lines(cartesian())}).refused(2, "--domain")


def test_a_wrong_sign_that_repeats_another_row():
    rows = [list(row) for row in zip(*cgq.grid(domain="square", degree=5).columns.values())]
    rows[8][0] = "-" + rows[8][0]
    verdict = cgq.verify(rows, domain="square", degree=5)
    assert (verdict.slip.rows, verdict.slip.column) == ((3,), "x1") and "Row 9 is the same" in verdict.notes[0]


def test_another_convention_and_a_slip_too():
    rows = cartesian(lambda x, y, w: (x, y, w + (w > 0.2) * 1e-8 / 3))
    assert "Add --normalize" in cgq.verify(rows, domain="triangle").notes[0]
    assert cgq.verify(rows, domain="triangle", normalize=True).slip.rows == (1,)


def test_a_law_on_few_points_has_every_degree():
    coins = {"axis": "binomial(trials=1, p=1/3)", "dim": 2}
    assert cgq.verify(cgq.grid(**coins, n=2), **coins, degree=12)
    assert cgq.verify(cgq.grid(**coins, n=(2, 1)), **coins).degree == 1


@pytest.mark.parametrize(
    "table", ["0.5 -0.5 2.0\n-0.5 0.5 2.0", "0.25 0.25 0.25 0.1666667", "0.5 0.5 0.1667\n0 0.5 0.1667\n0.5 0 0.1667"]
)
def test_a_small_table_of_points_is_no_rule_in_one_variable(cli, table):
    cli("verify t --weight legendre", files={"t": table}).refused(2, "--domain")


@pytest.mark.parametrize(
    ("header", "code"), [("x w error", 1), ("node weight f", 1), ("xi yi wi", 2), ("x w z", 2), ("a b c", 2)]
)
def test_a_header_tells_a_wrong_rule_with_further_columns_from_points(cli, header, code):
    table = f"{header}\n0.11 0.71 0.001\n0.32 0.23 0.02\n0.94 0.15 0.003\n"
    assert cli("verify t --weight legendre", files={"t": table}).code == code
