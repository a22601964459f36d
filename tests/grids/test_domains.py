"""Rules on domains, the further columns of a grid, and singular covariances, against closed forms."""

import itertools
import math
import pickle
from pathlib import Path

import mpmath
import pytest
from mpmath import mpf

import cgq

HALF = mpf(1) / 2


def dirichlet(shapes, powers):
    rising = math.prod(map(mpmath.rf, shapes, powers))
    return rising / mpmath.rf(sum(shapes), sum(powers))


def simplex(powers):
    return math.prod(map(mpmath.factorial, powers)) / mpmath.factorial(sum(powers) + len(powers))


def cube(powers):
    return math.prod(0 if k % 2 else mpf(2) / (k + 1) for k in powers)


def sphere(powers):
    halves = [(k + 1) * HALF for k in powers]
    return 0 if any(k % 2 for k in powers) else 2 * math.prod(map(mpmath.gamma, halves)) / mpmath.gamma(sum(halves))


def ball(powers):
    return sphere(powers) / (sum(powers) + len(powers))


def errors(grid, moment, degree):
    """Yield the error of each monomial of a total degree, over the mass."""
    *points, weights = ([mpf(text) for text in column] for column in grid.columns.values())
    for chosen in itertools.combinations_with_replacement(range(grid.dim), degree):
        total = sum(math.prod((points[j][i] for j in chosen), start=w) for i, w in enumerate(weights))
        yield abs(total - moment([chosen.count(j) for j in range(grid.dim)])) / sum(weights)


@pytest.mark.parametrize(
    ("options", "moment", "rows"),
    [
        ({"domain": "triangle", "degree": 8}, simplex, 25),
        ({"domain": "simplex", "dim": 1, "degree": 5}, simplex, 3),
        ({"domain": "simplex", "dim": 4, "degree": 3}, simplex, 16),
        ({"domain": "tetrahedron", "degree": 5, "normalize": True}, lambda k: 6 * simplex(k), 27),
        ({"domain": "square", "degree": 5}, cube, 9),
        ({"domain": "circle", "degree": 0}, sphere, 1),
        ({"domain": "circle", "degree": 11}, sphere, 12),
        ({"domain": "sphere", "degree": 6}, sphere, 28),
        ({"domain": "sphere", "dim": 4, "degree": 5}, sphere, 54),
        ({"domain": "disc", "degree": 8}, ball, 27),
        ({"domain": "ball", "degree": 5}, ball, 36),
        ({"domain": "ball", "dim": 1, "degree": 4}, ball, 3),
        ({"dirichlet": "1/3,pi,2,e", "degree": 3}, lambda k: dirichlet([mpf(1) / 3, mpmath.pi, 2, mpmath.e], k), 8),
        ({"dirichlet": "1,1e-40,1e-50", "degree": 3}, lambda k: dirichlet([1, mpf("1e-40"), mpf("1e-50")], k), 4),
    ],
)
def test_a_rule_has_its_degree_and_a_proof_agrees(options, moment, rows):
    grid = cgq.grid(**options, digits=40)
    assert (grid.n, grid.warnings) == (rows, ()) and min(grid.weights) > 0 and grid.degree >= options["degree"]
    assert all(error < 1e-38 for degree in range(grid.degree + 1) for error in errors(grid, moment, degree))
    assert max(errors(grid, moment, grid.degree + 1)) > 1e-7 or "dirichlet" in options
    assert dict(cgq.grid(**options, digits=40, certify=True).columns) == dict(grid.columns)
    assert cgq.grid(**options).nodes == grid.nodes


def test_a_triangle_in_space(cli):
    done = cli("grid --vertices '(1,0,0), (0,1,0), (0,0,1)' --degree 4 --digits 40 --format json").json
    points, weights = [[mpf(str(x)) for x in point] for point in done["nodes"]], [mpf(str(w)) for w in done["weights"]]
    total = sum(w * x * x * y * z for w, (x, y, z) in zip(weights, points))
    assert abs(total / (mpmath.sqrt(3) / 2 * dirichlet([1, 1, 1], [2, 1, 1])) - 1) < 1e-38
    assert (done["domain"], done["vertices"][0], done["degree"]) == ("simplex", ["1", "0", "0"], 5)


@pytest.mark.parametrize(
    ("line", "column", "text", "count"),
    [
        ("--domain triangle --vertices '-1,0;0,sqrt(3);1,0' --degree 21", "x1", "0.0", 11),
        ("--domain triangle --vertices '-1,-1;2,-1;-1,2' --degree 1", "x2", "0.0", 1),
        ("--vertices '0,0,0.25;1,0,0.25;0,1,0.25' --degree 9 --digits 1", "x3", "0.2", 25),
        ("--domain sphere --degree 5", "x1", "0.0", 6),
        ("--domain sphere --degree 5", "x3", "0.0", 6),
        ("--domain circle --degree 7 --normalize --digits 2", "weight", "0.12", 8),
        ("--domain square --degree 3 --extra log", "log_weight", "0.0", 4),
        ("--axis legendre --dim 2 -n 2 --cov '1/4,0;0,1/4' --extra scaled --digits 1", "scaled_weight", "0.2", 4),
    ],
)
def test_zeros_and_ties_are_exact(cli, line, column, text, count):
    done = cli(f"grid {line} --certify")
    assert done.column(column).count(text) == count and "taken to" not in done.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--domain triangle --vertices '0,0;1,sqrt(2);sqrt(2),2' --degree 3", "flat"),
        ("--domain tetrahedron --vertices '0,0;1,0;0,1' --degree 3", "4 vertices"),
        ("--vertices '0,0;1,0;0' --degree 3", "same number"),
        ("--domain disc --vertices '0,0;1,0;0,1' --degree 3", "for a simplex"),
        ("--domain triangle --dim 3 --degree 3", "--domain simplex"),
        ("--domain simplex --dim 10 --degree 20", "--degree 7 at most"),
        ("--domain sphere --dim 1 --degree 3", "two points"),
        ("--domain square -n 3", "--degree 5"),
        ("--domain square --axis normal --degree 3", "does not go with"),
        ("--domain square --degree 3 --alpha 2", "no parameter"),
        ("--dirichlet 2,0 --degree 3", "not above 0"),
        ("--dirichlet 2 --degree 3", "from 2"),
        ("--domain cube --dim 4 --degree 1 --plot a.png", "two or three"),
        ("--axis normal --dim 3 --degree 5 --extra log", "no logarithm"),
        ("--axis normal --dim 2 -n 2 --cov '1,1;1,1' --extra scaled", "singular"),
        ("--axis 'poisson(mean=1)' -n 2 --extra scaled", "needs a density"),
    ],
)
def test_refusals(cli, line, words):
    cli(f"grid {line}").refused(2, words)


@pytest.mark.parametrize(
    ("options", "density"),
    [
        (
            {"axis": "normal", "dim": 2, "degree": 5, "mean": [1, 2], "cov": [[2, 1], [1, 1]]},
            lambda x, y: mpmath.npdf(x, 1, mpmath.sqrt(2)) * mpmath.npdf(y, 2 + (x - 1) / 2, mpmath.sqrt(HALF)),
        ),
        (
            {"axis": ["hermite", "legendre"], "degree": 7, "nested": True, "normalize": True},
            lambda x, y: mpmath.exp(-x * x) / (2 * mpmath.sqrt(mpmath.pi)),
        ),
        ({"domain": "disc", "degree": 3, "normalize": True}, lambda x, y: 1 / mpmath.pi),
        ({"dirichlet": [2, 1, 3, 2], "degree": 3}, lambda x, y, z, t: mpmath.factorial(7) / 2 * x * z * z * t),
    ],
)
@pytest.mark.filterwarnings("ignore::cgq.CgqWarning")
def test_a_scaled_weight_is_over_the_joint_density(options, density):
    for *point, weight, scaled in zip(*cgq.grid(**options, extra="scaled", digits=40).columns.values()):
        assert abs(mpf(scaled) * density(*map(mpf, point)) / mpf(weight) - 1) < 1e-37


def test_logarithms_of_weights(cli):
    done = cli("grid --axis normal --dim 2 -n 3 --extra scaled,log --digits 40 --certify --format json").json
    assert abs(mpf(str(done["log_weights"][0])) + mpmath.log(36)) < 1e-38
    assert list(done["bounds"]) == ["nodes", "weights", "scaled_weights", "log_weights"]
    # The centre's weight is 0 here, and its row is dropped.
    assert len(cli("grid --axis normal --dim 3 --degree 3 --nested --extra log").rows) == 6


@pytest.mark.parametrize("size", [{"n": 3}, {"degree": 3}, {"degree": 3, "nested": True}])
@pytest.mark.filterwarnings("ignore::cgq.CgqWarning")
def test_a_fixed_variable_drops_out(size):
    whole = cgq.grid("normal", dim=3, cov="1,sqrt(2),1;sqrt(2),2,sqrt(2);1,sqrt(2),5", certify=True, **size)
    free = cgq.grid("normal", dim=2, cov="1,1;1,5", **size)
    assert [whole.columns[name] for name in ("x1", "x3", "weight")] == list(free.columns.values())
    assert whole.floats("x2") == pytest.approx([x * 2**0.5 for x in whole.floats("x1")], rel=1e-15)


def test_a_covariance_of_zero_leaves_the_mean_and_the_mass():
    for size in ({"n": 50}, {"degree": 5}):
        grid = cgq.grid("legendre", dim=6, mean=3, cov=[[0] * 6] * 6, **size)
        assert (grid.nodes, grid.weights) == (((3.0,) * 6,), (64.0,))


def test_a_users_beta_does_not_change_a_domain(cli):
    own = {"mine/beta.toml": "moment = 1"}
    assert cli("grid --domain triangle --degree 1 --weights-dir mine", files=own).column("x1") == [repr(1 / 3)]


def test_sweeps_pickles_and_plots(cli):
    pytest.importorskip("matplotlib")
    sweep = '[[grid]]\ndomain = ["disc", "sphere"]\ndegree = 3\noutput = "{domain}.csv"\nplot = "{domain}.svg"\n'
    sweep += '[[grid]]\nvertices = [[0, 0], [2, 0], [0, 1]]\ndegree = 3\noutput = "t.c"\nplot = "t.svg"\n'
    assert cli("batch sweep.toml --jobs 1", files={"sweep.toml": sweep}).code == 0
    assert Path("sphere.csv").read_text() == cli("grid --domain sphere --degree 3").out
    assert "grid_x2" in Path("t.c").read_text() and "<svg" in Path("sphere.svg").read_text()
    grid = cgq.grid(dirichlet=(1, 2, 3), degree=2)
    assert pickle.loads(pickle.dumps(grid)).dirichlet == ("1", "2", "3") and grid.dim == 3
