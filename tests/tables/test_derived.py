"""Rules by quantiles, by pieces and with a Jacobian, against mpmath and closed forms."""

import pickle
from itertools import pairwise
from pathlib import Path

import mpmath as mp
import pytest
from random_quantiles import VIAS, assert_quantile, check_case, gamma_tails
from reference import assert_rounded, gauss_rule

import cgq

NORMAL, UNIFORM = VIAS["normal"][0], VIAS["uniform"][0]
FILES = {"h.csv": "low,high,count\n0,1,5\n1,2,0\n2,4,5\n4,5,10\n", "s.txt": "1\n2\n2\n3\n4\n5\n"}


def numbers(done):
    return [[float(text) for text in row.values()] for row in done.rows]


@pytest.mark.parametrize("seed", range(8))
def test_random_quantiles(seed):
    check_case(seed, largest=6)


def test_a_share_of_1e_minus_300_keeps_its_digits():
    """The last node of this law's rule is about 700, and it has exp(-700) of the mass above it."""
    z = cgq.rule("exponential", 185, digits=60).columns["node"][-1]
    rule = cgq.rule("gamma(shape=3, scale=-1)", 185, via="exponential(scale=1)", digits=20)
    share = mp.exp(-mp.mpf(z))
    assert share < 1e-300
    assert_quantile(rule.columns["node"][-1], 20, lambda x: gamma_tails(3, -x)[::-1], (1, share))


@pytest.mark.parametrize("certify", [False, True])
def test_the_weights_have_the_mass_and_the_further_columns_follow(certify):
    rule = cgq.rule(
        density="1/(1+x^2)", support=("-inf", "inf"), via="legendre", n=5, extra="scaled,log", certify=certify
    )
    shares, weights = gauss_rule(UNIFORM, 5, 70)
    nodes = [mp.chop(mp.tan(mp.pi * (u - 0.5)), 1e-60) for u in shares]
    assert_rounded(rule.columns["node"], nodes)
    assert_rounded(rule.columns["weight"], [mp.pi * w for w in weights])
    assert_rounded(rule.columns["scaled_weight"], [mp.pi * w * (1 + x * x) for x, w in zip(nodes, weights)])
    assert_rounded(rule.columns["log_weight"], [mp.log(mp.pi * w) for w in weights])
    assert not rule.warnings and "in the variable of legendre" in rule.title


def test_quantiles_pass_over_a_point_mass_and_a_gap():
    shares, _ = gauss_rule(UNIFORM, 2, 70)
    rule = cgq.rule("0.4*uniform + 0.2*point(at=1.5) + 0.4*exponential(loc=2)", 2, via="uniform", certify=True)
    assert_rounded(rule.columns["node"], [shares[0] * 2.5, 2 - mp.log(shares[0] * 2.5)])


def test_the_quantiles_of_a_table_solve_a_quadratic():
    shares, _ = gauss_rule(UNIFORM, 4, 70)
    rule = cgq.rule(tabulated=[(0, 0), (1, 1), (2, 0)], via="uniform", n=4, certify=True)
    assert_rounded(rule.columns["node"], [mp.sqrt(2 * u) if u < 0.5 else 2 - mp.sqrt(2 - 2 * u) for u in shares])


def assert_pieces(rule, density, edges, n):
    pieces = [
        gauss_rule(lambda r: mp.quad(lambda x: x**r * density(x), ends), n, 25)  # noqa: B023
        for ends in pairwise(edges)
    ]
    assert_rounded(rule.columns["node"], [x for nodes, _ in pieces for x in nodes])
    assert_rounded(rule.columns["weight"], [w for _, weights in pieces for w in weights])


@pytest.mark.parametrize("certify", [False, True])
def test_each_piece_has_its_own_gauss_rule(certify):
    own = {"density": "x^2", "support": (0, 2), "n": 2, "certify": certify}
    assert_pieces(cgq.rule(**own, split=[0.5, "pi/2"]), lambda x: x * x, [0, 0.5, mp.pi / 2, 2], 2)
    assert_pieces(cgq.rule(**own, panels=2), lambda x: x * x, [0, 1, 2], 2)
    assert_pieces(cgq.rule(**own, bins=3), lambda x: x * x, [2 * mp.cbrt(mp.mpf(k) / 3) for k in range(4)], 2)


def test_one_node_gives_the_mean_of_each_bin():
    cuts = [-mp.inf, *(mp.sqrt(2) * mp.erfinv(mp.mpf(2 * k) / 5 - 1) for k in range(1, 5)), mp.inf]
    means = [mp.chop(5 * (mp.npdf(a) - mp.npdf(b)), 1e-60) for a, b in pairwise(cuts)]
    rule = cgq.rule("normal", 1, bins=5, scale=-2, certify=True)
    assert_rounded(rule.columns["node"], [2 * mean for mean in means])
    assert_rounded(rule.cuts, [2 * cut for cut in cuts[1:-1]])
    assert rule.columns["weight"] == ("0.2",) * 5 and not rule.warnings


def test_a_median_at_a_zero_of_the_density():
    assert cgq.rule(density="(x-1)^2", support=(0, 2), bins=2, n=1).nodes == (0.25, 1.75)


def test_a_shared_node_is_one_row(cli):
    simpson = cli("rule --weight legendre --interval 0 6*pi --panels 3 --kind lobatto -n 3 --certify")
    assert_rounded(simpson.column("node"), [k * mp.pi for k in range(7)])
    assert_rounded(simpson.column("weight"), [k * mp.pi / 3 for k in (1, 4, 2, 4, 2, 4, 1)])
    halves = cli("rule --weight exponential --support 0 3 --bins 2 --kind lobatto -n 2")
    assert_rounded(halves.column("node"), [0, -mp.log((1 + mp.exp(-3)) / 2), 3])


def test_a_tie_in_a_piece_is_decided_exactly(cli):
    done = cli("rule --weight uniform --panels 2 -n 2 --digits 1 --certify")
    assert done.column("weight") == ["0.2"] * 4 and not done.err


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ("--samples s.txt --split 2,4", [[5 / 3, 1 / 2], [3.5, 1 / 3], [5, 1 / 6]]),
        ("--samples s.txt --split -2 --scale -1", [[-3.2, 5 / 6], [-1, 1 / 6]]),
        ("--samples s.txt --split 1,2 --times x --normalize", [[1, 1 / 17], [2, 4 / 17], [50 / 12, 12 / 17]]),
        ("--weight 'binomial(trials=2, p=1/2)' --split 0,0.5", [[0, 1 / 4], [4 / 3, 3 / 4]]),
        ("--weight 'uniform/2 + point(at=1/2)/2' --split 1/2", [[5 / 12, 3 / 4], [3 / 4, 1 / 4]]),
        ("--histogram h.csv --panels 5", [[0.5, 5], [2.5, 2.5], [3.5, 2.5], [4.5, 10]]),
        ("--histogram h.csv --bins 2", [[1.75, 10], [4.5, 10]]),
        ("--density 'x > 1' --support 0 2 --panels 2", [[1.5, 1]]),
    ],
)
def test_a_point_on_a_cut_goes_below_and_an_empty_piece_gives_no_rows(cli, options, rows):
    assert numbers(cli(f"rule {options} -n 1", files=FILES)) == rows


@pytest.mark.parametrize("certify", [False, True])
def test_a_jacobian_gives_a_rule_for_the_plain_integral(certify):
    nodes, weights = gauss_rule(NORMAL, 5, 70)
    rule = cgq.rule("normal", 5, map="exp(-x)", jacobian=True, times=3, normalize=True, certify=certify)
    assert_rounded(rule.columns["node"], [mp.exp(x) for x in nodes])
    assert_rounded(rule.columns["weight"], [w * mp.exp(x) / mp.npdf(x) for x, w in zip(nodes, weights)])


@pytest.mark.parametrize("curve", ["x^2", "1/x", "x - floor(x)", "x + sin(9*x)/8", "(x - 0.999)^2", "2"])
def test_a_map_that_is_not_monotone_has_no_jacobian(cli, curve):
    cli(f"rule --weight legendre --map '{curve}' --jacobian -n 2").refused(2, "--jacobian needs a m")


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ("--weight 'poisson(mean=3)' --via normal", 2, "point mass"),
        ("--weight 'normal/2 + point(at=0.1)/2' --via normal", 2, "on the point mass at 0.1"),
        ("--weight 'uniform/2 + uniform(loc=2)/2' --via normal", 2, "gap from 1 to 2"),
        ("--density 'abs(x) > 1' --support -2 2 --bins 2", 2, "gap from -1 to 1"),
        ("--histogram h.csv --bins 4", 2, "gap from 1 to 2"),
        ("--moment 'factorial(r)' --via normal", 2, "only by its moments"),
        ("--moment 'factorial(r)' --split 1", 2, "only by its moments"),
        ("--weight normal --via 'poisson(mean=1)'", 2, "law with a density"),
        ("--weight normal --via uniform --kind lobatto", 2, "is infinite"),
        ("--weight normal --via normal --bins 2", 2, "Use one of them"),
        ("--weight normal --split 1 --kind radau --fixed 0", 2, "Drop --fixed"),
        ("--weight normal --panels 2", 2, "finite support"),
        ("--weight normal --split 1,0", 2, "ascending"),
        ("--weight normal --jacobian", 2, "Add the map"),
        ("--weight chebyshev-u --kind lobatto --map x --jacobian", 2, "which is 0 there"),
        ("--weight legendre --map 'x + abs(x)/2' --jacobian", 2, "not smooth at the node x = 0"),
        ("--weight 'poisson(mean=3)' --split 2,4", 3, "on the piece from 2 to 4: poisson with mean=3 has only 2"),
        ("--weight 'student-t(df=5)'", 3, "needs.\nAdd --via normal"),
        ("--density 1/x --support 1 inf --via normal", 3, "infinite mass"),
        ("--density -1 --support 0 1 --via normal --normalize", 3, "negative"),
        ("--density x --support -1 2 --via normal", 3, "negative"),
    ],
)
def test_refusals(cli, options, code, words):
    cli(f"rule {options} -n 3", files=FILES).refused(code, words)


def test_a_break_that_does_nothing_names_split(cli):
    assert "--split" in cli("rule --weight legendre --break 0.5 -n 2").err
    assert not cli("rule --weight legendre --break 0.5 -n 2 --method stieltjes").err


@pytest.mark.parametrize("name", ["via", "split", "bins", "panels", "jacobian", "cumulant", "copies", "plus"])
def test_a_parameter_wins_over_a_new_option(cli, name):
    assert cli(f"rule --moment '{name}^r' --{name} 3 -n 1").column("node") == ["3.0"]
    assert cgq.rule(moment=f"{name}^r", n=1, **{name: 3}).nodes == (3,)


def test_the_output_says_where_the_degree_holds(cli):
    pieces = cli("rule --weight legendre --split -1/2,0 -n 2 --format json").json
    assert (pieces["n"], pieces["degree"], pieces["cuts"]) == (6, 3, [-0.5, 0])
    assert cli(pieces["command"].removeprefix("cgq ")).out == cli("rule --weight legendre --split -1/2,0 -n 2").out
    assert "degree 3 on each of 2 pieces, cut at 0.0" in cli("rule --weight legendre --panels 2 -n 2 --format c").out
    assert "normal" in cli("rule --weight uniform --via normal -n 2 --format json").json["degree_variable"]
    rule = cgq.rule("uniform", 2, panels=2)
    assert pickle.loads(pickle.dumps(rule)).title == rule.title


@pytest.mark.parametrize("options", ["--weight 't(df=3)' --via normal", "--weight legendre --panels 3 --kind lobatto"])
def test_verify_and_plots(cli, options):
    table = cli(f"rule {options} -n 3 --digits 9 --plot rule.svg").out
    assert Path("rule.svg").stat().st_size > 1000
    assert cli(f"verify t.csv {options}", files={"t.csv": table}).code == 0
    spoilt = table.rstrip()[:-3] + "999\n"
    assert cli(f"verify t.csv {options}", files={"t.csv": spoilt}).code == 1


def test_a_sweep_reads_the_files_of_further_weights(cli):
    sweep = """
        [[rule]]
        weight = "normal"
        plus = ["mine"]
        n = 1
        output = "sum.csv"
        [[rule]]
        weight = "uniform"
        via = "mine"
        n = 1
        output = "via.csv"
        [[rule]]
        weight = "uniform"
        split = [0.25, 0.5]
        n = [1, 2]
        output = "split{n}.csv"
    """
    files = {"in/sweep.toml": sweep, "in/weights.d/mine.toml": 'density = "2*x"\nsupport = ["0", "1"]'}
    assert cli("batch in/sweep.toml --jobs 1", files=files).code == 0
    tables = {path.name: path.read_text().split()[1:] for path in Path().rglob("*.csv")}
    assert (tables["sum.csv"], tables["via.csv"]) == ([f"{2 / 3},1.0"], [f"{4 / 9},1.0"])
    assert len(tables["split2.csv"]) == 6


@pytest.mark.parametrize("certify", [False, True])
def test_integrate_sums_over_the_rule(certify):
    nodes, weights = gauss_rule(NORMAL, 6, 70)
    found = cgq.integrate("exponential", "sqrt(x)", n=6, via="normal", certify=certify)
    total = mp.fsum(w * mp.sqrt(-mp.log(mp.ncdf(-z))) for z, w in zip(nodes, weights))
    assert_rounded(found.columns["value"], [total])
    assert 1 <= found.error_estimate / abs(total - mp.gamma(1.5)) < 3
    with pytest.raises(cgq.InputError, match="depends on none"):
        cgq.integrate("exponential", "x", tol=1e-3, bins=2)


@pytest.mark.parametrize("certify", [False, True])
def test_a_copula_moves_each_coordinate_to_its_quantile(certify):
    grid = cgq.grid(["exponential", "legendre"], 2, copula="1,0.6;0.6,1", extra="scaled", certify=certify)
    rho = mp.mpf(3) / 5
    pairs = [(mp.mpf(a), rho * a + mp.mpf(4) / 5 * b) for a in (-1, 1) for b in (-1, 1)]
    assert_rounded(grid.columns["x1"], [-mp.log(mp.ncdf(-y)) for y, _ in pairs])
    assert_rounded(grid.columns["x2"], [2 * mp.ncdf(y) - 1 for _, y in pairs])
    assert grid.weights == (0.5,) * 4 and "before the copula" in grid.title
    joint = [mp.npdf(1) ** 2 * 1.25 / (mp.npdf(y) * mp.npdf(z)) * mp.ncdf(-y) for y, z in pairs]
    assert_rounded(grid.columns["scaled_weight"], [0.5 / height for height in joint])


def test_a_copula_takes_a_correlation_matrix_and_continuous_axes(cli):
    cli("grid --axis uniform --dim 2 -n 2 --copula '2;0.5,1'").refused(2, "diagonal")
    cli("grid --axis uniform --dim 2 -n 2 --copula '1;1.5,1'").refused(2, "--copula is not positive")
    cli("grid --axis uniform --dim 2 -n 2 --copula '1;0,1' --mean 1").refused(2, "does not go with")
    cli("grid --axis uniform --axis 'poisson(mean=1)' -n 2 --copula '1;0,1'").refused(2, "axis 2", "point mass")


@pytest.mark.parametrize("option", ["--via normal -n 3", "--bins 2 -n 1"])
def test_a_quantile_where_there_is_next_to_no_mass(cli, option):
    cli(f"rule --weight 'normal(loc=-50)/2 + normal(loc=60)/2' {option}").refused(4, "too little mass", "--split")


def test_symmetry_or_more_bits_place_a_quantile_between_two_peaks():
    assert cgq.rule("normal(loc=-50)/2 + normal(loc=50)/2", 1, via="normal").nodes == (0,)
    assert cgq.rule("normal(loc=-12)/2 + normal(loc=14)/2", 1, via="normal").nodes == (1,)


def test_a_law_with_closed_forms_is_seen_to_be_symmetric_about_its_middle():
    rule = cgq.rule("normal", 3, via="beta(a=2, b=2)", certify=True)
    z = mp.mpf(1) / 2 + mp.sqrt(mp.mpf(3) / 7) / 2
    last = float(mp.sqrt(2) * mp.erfinv(2 * (3 * z**2 - 2 * z**3) - 1))
    assert (rule.nodes, rule.warnings) == ((-last, 0, last), ())


@pytest.mark.parametrize("rows", [2, 30])
def test_pieces_of_a_table_times_a_formula(rows):
    line = [(k, k) for k in range(rows + 1)]
    rule = cgq.rule(tabulated=line, times="exp(-x)", split=[1.5], n=1, digits=20)
    assert_rounded(rule.columns["weight"], [mp.gammainc(2, 0, 1.5), mp.gammainc(2, 1.5, rows)], 20)
