"""Grids: exactness on every monomial, the textbook formulas, chaospy, and what only exact arithmetic decides."""

import itertools
import math
import pickle
import random
import shlex
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from conftest import need, shell
from known_moments import FAMILIES
from random_grids import assert_grid, check_random_grid

import cgq
from cgq.grids.row_tree import RowTree, count_rows

NORMAL, LEGENDRE = (FAMILIES[name].moments({}) for name in ("normal", "legendre"))
MIXED = {
    "normal": NORMAL,
    "gamma(shape=2)": FAMILIES["gamma"].moments({"shape": 2}),
    "scaled-chi(m=5)": FAMILIES["scaled-chi"].moments({"m": 5}),
    "legendre": LEGENDRE,
}


def monomial_errors(grid, truth, powers):
    """Yield the error on each monomial, relative to the sum of its terms' sizes."""
    *coordinates, weights = ([mp.mpf(text) for text in column] for column in grid.columns.values())
    for power in powers:
        terms = [w * mp.fprod(x**k for x, k in zip(point, power)) for w, *point in zip(weights, *coordinates)]
        yield abs(mp.fsum(terms) - truth(power)) / (mp.fsum(terms, absolute=True) or 1)


def of_degree(dimension, degrees):
    return [power for power in itertools.product(range(max(degrees) + 1), repeat=dimension) if sum(power) in degrees]


def independent(moments):
    return lambda power: mp.fprod(moment(k) for moment, k in zip(moments, power))


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(("count", "degree"), [(1, 8), (2, 9), (3, 5), (4, 3), (4, 0)])
def test_a_sparse_grid_is_exact_on_every_monomial(count, degree, nested):
    grid = cgq.grid(list(MIXED)[:count], degree=degree, nested=nested, digits=40)
    assert grid.degree == degree | 1
    assert max(monomial_errors(grid, independent(MIXED.values()), of_degree(count, range(grid.degree + 1)))) < 1e-38


def test_a_product_is_exact_in_each_variable_and_no_further():
    grid, truth = cgq.grid(list(MIXED)[:3], n=(2, 3, 2), digits=40), independent(MIXED.values())
    assert max(monomial_errors(grid, truth, itertools.product(range(4), range(6), range(4)))) < 1e-38
    assert grid.degree == 3 and min(monomial_errors(grid, truth, [(4, 0, 0), (0, 6, 0), (0, 0, 4)])) > 1e-9


@pytest.mark.parametrize("size", [{"n": 3}, {"degree": 5}, {"degree": 5, "nested": True}])
def test_a_correlated_grid_has_the_normal_moments(size):
    mean, cov = ["1", "-2", "1/3"], [["2", "1/2", "-1/4"], ["1/2", "1", "0.3"], ["-1/4", "0.3", "3"]]

    def moment(power):  # by Stein's identity
        if not any(power):
            return Fraction(1)
        i = next(i for i, k in enumerate(power) if k)
        less = [k - (j == i) for j, k in enumerate(power)]
        lower = ((j, k, [p - (m == j) for m, p in enumerate(less)]) for j, k in enumerate(less) if k)
        return Fraction(mean[i]) * moment(less) + sum(Fraction(cov[i][j]) * k * moment(rest) for j, k, rest in lower)

    grid = cgq.grid("normal", dim=3, mean=mean, cov=cov, digits=40, certify=True, **size)
    assert max(monomial_errors(grid, lambda power: mp.mpf(moment(power)), of_degree(3, range(6)))) < 1e-38


@pytest.mark.parametrize("seed", range(14))
def test_random_grids(seed):
    assert check_random_grid(random.Random(seed)) == "right"


def test_against_chaospy():
    chaospy = pytest.importorskip("chaospy")
    joint = chaospy.J(chaospy.Normal(), chaospy.Uniform(), chaospy.Gamma(2))
    for options, order in (({"n": 4}, 3), ({"degree": 7}, 3)):
        points, weights = chaospy.generate_quadrature(order, joint, rule="gaussian", sparse="degree" in options)
        merged = {}
        for point, weight in zip(points.T, weights):  # its centres differ in their last bits
            key = tuple(np.round(point, 9) + 0.0)
            merged[key] = merged.get(key, 0) + weight
        grid = cgq.grid(["normal", "uniform", "gamma(shape=2)"], **options)
        np.testing.assert_allclose(grid.nodes, sorted(merged), atol=1e-8)
        np.testing.assert_allclose(grid.weights, [merged[key] for key in sorted(merged)], rtol=1e-9)


@pytest.mark.parametrize(("axis", "nested", "rows"), [("normal", False, 8761), ("legendre", True, 5281)])
def test_ten_variables(axis, nested, rows):
    grid = cgq.grid(axis, dim=10, degree=9, nested=nested)
    assert grid.n == rows and list(grid.nodes) == sorted(set(grid.nodes))
    true = NORMAL(4) * NORMAL(2) ** 2 if axis == "normal" else LEGENDRE(4) * LEGENDRE(2) ** 2 * 2**7
    assert grid.integrate(lambda a, b, *rest: a**4 * b * b * rest[-1] ** 2) == pytest.approx(float(true), rel=1e-12)


def test_rows_are_counted_as_they_are_laid_out():
    axes = [[0b0010, 0b0101, 0b1000, 0b0010], [0b1111, 0b1100], [0b0001, 0b1110, 0b0100]]
    counts = [{levels: axis.count(levels) for levels in axis} for axis in axes]
    assert count_rows(counts, 3) == RowTree(axes, 3).rows == len(RowTree(axes, 3).nodes(0))


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("axis", "family", "parameters", "degree"),
    [
        ("chebyshev-u", "chebyshev-u", {}, 9),  # U_2 divides U_5
        ("poisson(mean=2)", "poisson", {"mean": 2}, 7),  # 1 and 4 are nodes of several rules
        ("triangular(mode=1/2)", "triangular", {"mode": "1/2"}, 5),  # only its moments show its centre
    ],
)
def test_common_roots_are_merged(axis, family, parameters, degree, certify):
    grid = cgq.grid(axis, dim=2, degree=degree, certify=certify)
    assert_grid(grid, [FAMILIES[family].moments(parameters)] * 2)
    assert all("negative" in warning for warning in grid.warnings)


def test_close_points_are_not_merged():
    near, symmetric = (cgq.grid(f"beta(a=2, b={b})", dim=2, degree=5, certify=True) for b in ("2 + 1e-60", "2"))
    assert (near.n, symmetric.n) == (14, 13)
    assert cgq.grid("normal(loc=1e50)", dim=2, degree=5).weights == cgq.grid("normal", dim=2, degree=5).weights


def test_points_that_may_be_equal_stay_apart_with_a_warning(cli):
    files = {"flat.toml": 'moment = "((pi + 1)^(r + 1) - (pi - 1)^(r + 1)) / (r + 1)"'}
    line = "grid --axis flat.toml --dim 2 --degree 5"
    done = cli(line, files=files)
    assert len(done.rows) == 14 and "3.1415927" in done.err and "separate rows" in done.err
    cli(line + " --certify").refused(4, "cannot be proved", "--nested")


@pytest.mark.parametrize("certify", [False, True])
def test_a_weight_of_exactly_zero_is_dropped_and_a_tiny_one_is_not(certify):
    # The centre has the weight 1 - d beta_1 / (beta_1 + beta_2).
    grid = cgq.grid("normal", dim=3, degree=3, nested=True, certify=certify)
    assert (grid.n, grid.warnings) == (6, ())
    Path("near.toml").write_text('[recurrence]\nmass = "1"\nalpha = "0"\nbeta = "k + (k - 1) * 3e-500"')
    grid = cgq.grid("near.toml", dim=3, degree=3, nested=True, certify=certify, digits=5)
    assert grid.n == 7 and grid.columns["weight"][3] == "1.0000e-500"


@pytest.mark.parametrize(
    ("axes", "options", "zeros"),
    [
        (["normal"] * 2, {"n": 7, "cov": "1,1;1,2"}, 7),  # z1 + z2
        (["normal", "normal(scale=-2)"], {"n": 6, "cov": "4,4;4,5"}, 6),  # 2 z1 + z2
        (["normal"] * 2, {"degree": 7, "cov": "1,0.5;0.5,1"}, 3),  # sqrt(3) / 2 - sqrt(3) / 2
        (["laguerre"] * 2, {"n": 2, "mean": "0,-4", "cov": "1,1;1,2"}, 2),  # conjugate surds
        (["legendre"] * 2, {"n": 2, "mean": "0,1/sqrt(3)"}, 2),
    ],
)
def test_coordinates_that_cancel_exactly(axes, options, zeros):
    assert cgq.grid(axes, certify=True, **options).columns["x2"].count("0.0") == zeros


def test_a_coordinate_that_nearly_cancels():
    grid = cgq.grid("normal", dim=2, n=4, mean="0,1e-450", cov="1,1;1,2", digits=3)
    assert grid.columns["x2"][3] == "1.00e-450" and not grid.warnings


def test_a_zero_that_cannot_be_shown(cli):
    line = "grid --axis normal --axis normal -n 4,1 --mean 'sqrt(3 + sqrt(6)),0'"
    done = cli(line)
    assert done.column("x1")[0] == "0.0" and "the x1 in row 1 is within" in done.err
    cli(line + " --certify").refused(4, "row 1 cannot be told from 0")


@pytest.mark.parametrize(("axis", "n", "digits", "text"), [("normal", 2, 1, "0.2"), ("laguerre", 2, 2, "0.12")])
def test_ties_go_to_even(axis, n, digits, text):
    assert cgq.grid(axis, dim=2, n=n, digits=digits, certify=True).columns["weight"][1] == text


def test_a_sampled_density_as_an_axis():
    Path("bell.toml").write_text('support = ["-inf", "inf"]\ndensity = "exp(-x^2/2) / sqrt(2*pi)"')
    for options in ({"degree": 5}, {"degree": 5, "nested": True}):
        assert cgq.grid("bell.toml", dim=2, **options).columns == cgq.grid("normal", dim=2, **options).columns


def test_bounds_hold_the_truth(cli):
    line = "grid --axis hermite --axis log --degree 3 --mean 1,2 --format json"
    proved, close = cli(line + " --certify").json, cli(line + " --digits 60").json
    assert proved["guarantee"] == "proved" and proved["mass"] == Decimal(repr(float(mp.sqrt(mp.pi))))
    for bounds, truths in zip(
        [*proved["bounds"]["nodes"], proved["bounds"]["weights"]], [*close["nodes"], close["weights"]]
    ):
        assert all(low <= true <= high and high - low < 1e-22 for (low, high), true in zip(bounds, truths, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "2,0.5\n0.5,1\n",
        "2.000000000000000000e+00 5.000000000000000000e-01\n5.000000000000000000e-01 1.000000000000000000e+00\n",
        '"","V1","V2"\n"1",2,0.5\n"2",0.5,1\n',
        '"a" "b"\n"a" 2 0.5\n"b" 0.5 1\n',
        ",0,1\n0,2.0,0.5\n1,0.5,1.0\n",
        "0,1\n2.0,0.5\n0.5,1.0\n",
        "2;0,5\n0,5;1\n",
        "[[2, 0.5], [0.5, 1]]",
    ],
)
def test_a_covariance_file(cli, content):
    line = "grid --axis normal --dim 2 -n 2 --cov "
    done = cli(line + "cov.txt", files={"cov.txt": content})
    assert (done.out, done.err) == (cli(line + "'2,0.5;0.5,1'").out, "")


def test_other_spellings_of_a_mean_and_a_covariance():
    usual = cgq.grid("normal", dim=2, n=2, mean="1,1", cov="2,0.1;0.1,1").columns
    for cov in (
        "[2 0.1; 0.1 1]",
        "[[2, 1/10], [0.1, max(1, 0)]]",
        np.array([[2, 0.1], [0.1, 1]]),
        [(2, 0.1), (0.1, 1)],
    ):
        for mean in (1, np.ones(2), "[1, sqrt(1)]"):
            assert cgq.grid(["normal"] * 2, n=np.array([2, 2]), mean=mean, cov=cov).columns == usual


def test_an_axis_that_is_not_standard_is_pointed_out(cli):
    assert "0 and 0.5, not 0 and 1" in cli("grid --axis hermite --dim 2 -n 3 --cov '1,0;0,1'").err


def test_each_axis_takes_its_own_parameters(cli):
    done = cli("grid --axis gamma --axis 'normal(scale=s)' --shape 2 --s 3 -n 2")
    assert done.out == cli("grid --axis 'gamma(shape=2)' --axis 'normal(scale=3)' -n 2").out
    cli("grid --axis gamma --axis normal --shape 2 --shap 3 -n 2").refused(2, "shap")


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("-n 3", 2, "no axis"),
        ("--axis normal", 2, "-n and --degree"),
        ("--axis normal -n 2 --degree 3", 2, "-n and --degree"),
        ("--axis normal -n 2 --nested", 2, "--degree"),
        ("--axis normal --axis log --dim 3 -n 2", 2, "single axis"),
        ("--axis normal -n 2,3", 2, "--dim 2"),
        ("--axis normal -n 2.5", 2, "whole number"),
        ("--axis normal --dim 0 -n 2", 2, "--dim must be"),
        ("--axis normal --degree -1", 2, "--degree must be"),
        ("--axis normal --axis nromal -n 2", 2, "axis 2: unknown weight"),
        ("--axis normal --dim 7 -n 10", 2, "10,000,000 rows, over the limit of 2,000,000.\nUse a sparse grid"),
        ("--axis normal --dim 20 --degree 15", 2, "--degree"),
        ("--axis normal --dim 2 -n 2 --mean 1,2,3", 2, "3 values"),
        ("--axis normal --dim 2 -n 2 --mean 1,inf", 2, "finite"),
        ("--axis normal -n 2 --cov '1,0;0,1'", 2, "--dim 2"),
        ("--axis normal --dim 2 -n 2 --cov 1,0,0,1", 2, "square"),
        ("--axis normal --dim 2 -n 2 --cov '1,0.5;0.4,1'", 2, "not symmetric"),
        ("--axis normal --dim 2 -n 2 --cov '1,2;2,1'", 2, "not positive definite"),
        ("--axis normal --dim 2 -n 2 --cov '0,1;1,2'", 2, "not positive definite"),
        ("--axis normal --dim 2 -n 2 --cov missing.csv", 2, "cannot read"),
        ("--axis 'lognormal(sigma=1500)' --dim 2 --degree 5 --nested --max-bits 1000", 4, "axis 1"),
        ("--axis normal --dim 3 -n 2 --plot p.png", 2, "two variables"),
        ("--axis normal --axis 'student-t(df=5)' --degree 5", 3, "Use --degree 3"),
        ("--axis 'student-t(df=5)' --dim 2 --degree 5 --nested", 3, "Use --degree 3"),
    ],
)
def test_refusals(cli, options, code, words):
    cli(f"grid {options}").refused(code, words)


def test_the_result_in_python(cli):
    grid = cgq.grid(["normal", "beta(a=2, b=3)"], degree=3, nested=True, mean=[1, 0.1], digits=20, certify=True)
    assert (grid.kind, grid.dim, grid.mean, grid.axes[1].support) == ("nested", 2, ("1", "0.1"), ("0", "1"))
    assert cli(shlex.join(shlex.split(grid.command)[1:])).column("x2") == list(grid.columns["x2"])
    data = pickle.dumps(grid)
    assert pickle.loads(data) == grid and b"cgq." not in data and b"gmpy2" not in data


def test_a_frozen_law_as_an_axis():
    stats = pytest.importorskip("scipy.stats")
    assert cgq.grid([stats.norm(1, 2), "log"], 2).columns == cgq.grid(["normal(loc=1, scale=2)", "log"], 2).columns


def test_source_code_holds_the_table(cli):
    line = "grid --axis normal --axis legendre --degree 5"
    table, names = cli(line), {}
    exec(cli(line + " --format python").out, names)
    assert [names[f"grid_{name}"] for name in ("x1", "x2", "weights")] == [
        list(map(float, table.column(name))) for name in ("x1", "x2", "weight")
    ]
    for kind in ("table", "tsv", "latex", "c", "fortran", "r", "julia", "matlab", "rust"):
        assert table.column("weight")[0] in cli(f"{line} --format {kind}").out


def test_c_adds_up_a_grid(cli):
    need("cc")
    cli("grid --axis normal --dim 2 --degree 5 --cov '2,0.5;0.5,1' --name g -o g.h")
    sum_up = "for (int i = 0; i < g_n; i++) s += g_weights[i] * g_x1[i] * g_x2[i];"
    Path("main.c").write_text(
        f'#include <stdio.h>\n#include "g.h"\nint main() {{ double s = 0; {sum_up} printf("%g", s); }}'
    )
    assert math.isclose(float(shell("cc main.c && ./a.out").out), 0.5)


def test_plots_show_negative_weights(cli):
    assert cli("grid --axis normal --dim 2 --degree 7 --plot grid.svg").code == 0
    assert cli("rule --weight normal --kind patterson --stages 1,3,9,19 --plot rule.svg").code == 0
    assert all("negative" in Path(name).read_text() for name in ("grid.svg", "rule.svg"))


def test_progress_names_the_axis(cli):
    assert all(
        word in cli("grid --axis normal --axis log -n 3 -v").err for word in ("axis 2, level 1", "weights", "9-point")
    )


def test_a_sweep(cli):
    sweep = """
        [[grid]]
        axis = ["mine", "gamma(shape=a)"]
        parameters.a = [1, 2]
        n = [[2, 3], [4, 1]]
        cov = "cov.csv"
        output = "out/a{a}-n{n}.csv"
        [[grid]]
        axis = "normal"
        dim = { from = 2, to = 3 }
        degree = 5
        nested = true
        mean = [1]
        output = "out/d{dim}.json"
        [[grid]]
        axis = "normal"
        dim = 2
        n = 2
        cov = [[2, 0.5], [0.5, 1]]
        output = "out/typed.csv"
        [[rule]]
        weight = "normal"
        kind = "patterson"
        stages = [1, 3, 9]
        n = [3, 9]
        output = "out/n{n}.csv"
    """
    files = {"w/sweep.toml": sweep, "w/cov.csv": "2,0.5\n0.5,1\n", "w/weights.d/mine.toml": 'moment = "1 / (r + 1)"'}
    assert "9 written" in cli("batch w/sweep.toml -j 1", files=files).err
    direct = "grid --axis uniform --axis 'gamma(shape=2)' -n 2,3 --cov w/cov.csv"
    assert Path("w/out/a2-n2_3.csv").read_text() == cli(direct).out
    assert Path("w/out/typed.csv").read_text() == cli("grid --axis normal --dim 2 -n 2 --cov w/cov.csv").out
    assert "--dim 3 --degree 5 --nested --mean 1" in Path("w/out/d3.json").read_text()
    assert "4 written, 5 up to date" in cli("batch w/sweep.toml -j 1", files={"w/cov.csv": "3,0\n0,1\n"}).err
    bad = {"bad.toml": '[[grid]]\naxis = "normal"\ndim = 2\nn = 2\ncov = "1,2;2,1"\noutput = "x.csv"'}
    cli("batch bad.toml --dry-run", files=bad).refused(2, "grid 1", "not positive definite")
