import csv

import numpy
import pytest

import cgq
from cgq.output.delivery import FORMATS
from cgq.output.terminal import grid


def table(rule, write=str, rows=slice(None), header="node,weight\n"):
    pairs = list(zip(rule.columns["node"], rule.columns["weight"]))[rows]
    return header + "".join(f"{write(x)},{write(w)}\n" for x, w in pairs)


@pytest.fixture
def verify(cli):
    return lambda text, options="--weight legendre": cli(f"verify t.txt {options}", files={"t.txt": text})


def wrong(done):
    assert done.code == 1
    return [(row["row"], row["column"]) for row in csv.DictReader(done.out.splitlines()) if row["ok"] == "no"]


@pytest.mark.parametrize("form", [*FORMATS, "csv --no-header"])
@pytest.mark.parametrize(
    ("weight", "options"),
    [
        ("hermite", "-n 9"),
        ("hermite", "-n 45 --digits 40"),
        ("laguerre --alpha 200 --normalize", "-n 9 --digits 6"),
        ("log", "-n 1 --digits 80"),
        ("legendre --kind kronrod", "-n 9"),
    ],
)
def test_cgqs_own_output_passes(cli, verify, weight, options, form):
    text = cli(f"rule --weight {weight} {options} --format {form}").out
    done = verify(text, f"--weight {weight}")
    assert done.code == 0 and "Warning" not in done.err, done.err
    assert f"All {int(options.split()[1]) * (3 if 'kronrod' in weight else 2)} entries" in done.err


@pytest.mark.parametrize(("form", "n"), [("c", 9), ("fortran", 253), ("r", 9), ("rust", 9), ("latex", 9)])
def test_code_names_its_kind_and_keeps_values_beyond_doubles(cli, verify, form, n):
    weight = "--weight legendre --scale 1e-323"
    done = verify(cli(f"rule {weight} --kind radau -n {n} --extra scaled,log --format {form}").out, weight)
    assert done.code == 0 and done.err.startswith(f"All {4 * n} entries are right for the {n}-node radau"), done.err


def test_a_table_printed_as_blocks_on_a_narrow_terminal(verify):
    blocks = grid(cgq.rule("legendre", 3, digits=200).columns, True, terminal=True)
    assert blocks.startswith("node    -0.77") and "All 6 entries" in verify(blocks).err


X, W, V = "0.7745966692", "0.5555555556", "0.8888888889"


@pytest.mark.parametrize(
    "text",
    [
        f"-{X} 0 {X}\n{W} {V} {W}\n",
        f"weights: {W} {V} {W}\nnodes: -{X} 0 {X}\n",
        f"x = -{X}, 0, {X}\nw = {W}, {V}, {W}\n",
        f"Nodes:\n-{X}\n0\n{X}\n\nWeights:\n{W}\n{V}\n{W}\n",
        f"i\tweight - wi\tabscissa - xi\n1\t{V}\t0.0000000000\n2\t{W}\t-{X}\n3\t{W}\t{X}\n",
        f"n,i,x,w\n-,-,-,-\n3,1,- {X},{W}\n3,2,0,{V}\n3,3,+ {X},{W}\n",
        "0.00000 00000 00000   0.88888 88888 88889\n\xb1 0.77459 66692 41483   0.55555 55555 55556\n",
        "0.000 000 000 (-1)8.888 888 889\n0.774 596 669 (-1)5.555 555 556\n",
        "0.0000(0) 0.88889(0)\n7.7460(-1) 0.55556(0)\n",
        f"$x_i$ & $w_i$ \\\\\n$0$ & $8/9$ \\\\\n$\\pm 0.774\\,596\\,669$ & {W} \\\\\n",
        f"double t[3][2] = {{{{-{X}, {W}}},\n {{0.0, {V}}}, {{{X}, {W}}}}};",
        f"void rule(double x[], double w[]) {{\n x[0] = - {X}; x[1] = 0.0; x[2] = -x[0];\n"
        f" w[0] = 5.0 / 9.0; w[1] = {V}; w[2] = w[0];\n}}",
        "c     the rule\n      data xg (  1) / 0.77459 66692 41483 d0 /\n      data xg (  2) / 0.0d0 /\n"
        f"      data wg(1),wg(2)/\n     *   {W}d0,\n     *   {V}d0/\n",
        f"real(wp), dimension(2), parameter :: a = [{X}_wp, & ! outer\n 0.0_wp], b = [{W}_wp, {V}_wp]",
        f"x = np.array ( [ \\\n -{X}, \\\n 0.0, {X} ] )\nw = np.array([5/9, 8/9, 5/9], dtype=float)",
        f"RULE = {{'points': (-{X}, 0, {X}), 'weights': ({W}, {V}, {W})}}",
        f"rule <- list(x = c(-{X}, 0, {X}),\n  w = c({W}, {V}, {W}))",
        f'const w = [5//9, 8//9, 5//9]\nconst x = BigFloat[big"-{X}", 0, big"{X}"]',
        f"      data z\n     #  / 0.77459 66692 41483 D0, 0.0 D0/\n      w(2) = {W}\n      w(3) = {V}\n",
        f"    /*\n     * A rule\n     */\nconst double x[] = {{{X}, 0}};\nconst double w[] = {{{W}, {V}}};",
        f"T = new double[][] {{ new double[] {{}}, new double[]{{{X}, 0}} }};\nC = [[], [{W}, {V}]];",
        f"xw = [-{X} {W}  % left\n 0 {V}\n {X} {W}];",
        f"[(-{X}, {W}), (0, {V}), ({X}, {W})]",
    ],
)
def test_tables_as_published(verify, text):
    done = verify(text)
    assert done.code == 0 and "3-node" in done.err and "left out" not in done.err, done.err
    assert verify(text.replace("774", "775").replace("7.74", "7.75")).code == 1


def test_a_file_of_several_rules(verify):
    text = ""
    for n in (2, 3, 4):
        rows = enumerate(zip(*cgq.rule("legendre", n).columns.values()), 1)
        text += f"if ( n == {n} )\n" + "".join(f"  x({i}) = {x};\n  w({i}) = {w};\n" for i, (x, w) in rows) + "end\n"
    verify(text).refused(2, "Choose with -n")
    assert "All 6 entries" in verify(text, "--weight legendre -n 3").err


def test_a_page_of_several_rules(verify):
    text = f"n = 2\nx w\n0.57735 1.0\n\nn = 3\nx w\n0 {V}\n{X} {W}\nn = 4\n0.3 0.1\n"
    verify(text).refused(2, "sizes: 2, 3, 4", "-n")
    assert [verify(text, f"--weight legendre -n {n}").code for n in (2, 3, 4)] == [0, 0, 2]


def test_the_stages_of_a_nested_rule(cli, verify):
    done = verify(cli("rule --weight legendre --kind patterson -n 7 --format c").out)
    assert done.err.startswith("All 21 entries are right for the 7-node patterson")


def test_what_is_not_checked_is_named_and_can_be_chosen(verify):
    text = f"a,b,c\n7.5,{V},0.0\n8.5,{W},{X}\n"
    done = verify(text)
    assert done.code == 0 and "left out the numbers in column 1 ('a')" in done.err
    assert "The nodes are column 3 ('c'), and the weights column 2 ('b')." in done.err
    assert verify(text, "--weight legendre --node-column a").code == 1
    assert verify(text, "--weight legendre --node-column c --weight-column 2").code == 0
    kronrod = f"double xgk[2] = {{{X}, 0.0}}, wg[1] = {{2.0}}, wgk[2] = {{{W}, {V}}};"
    done = verify(kronrod, "--weight legendre --kind kronrod")
    assert done.code == 0 and "left out 'wg' of 1" in done.err


def test_nodes_and_weights_in_two_files(cli):
    files = {"x": f"-{X}\n0\n{X}\n", "w": f"{{{W}, {V}, {W}}}", "short": "1\n1\n"}
    assert "All 6 entries" in cli("verify x w --weight legendre", files=files).err
    cli("verify x short --weight legendre").refused(2, "3 nodes", "2 weights")
    cli("verify - - --weight legendre").refused(2, "standard input")


def test_the_python_function():
    rule = cgq.rule("jacobi", 5, alpha=1, beta=2, kind="radau")
    assert cgq.verify(rule, "jacobi", alpha=1, beta=2).ok
    assert cgq.verify(numpy.polynomial.legendre.leggauss(8), "legendre", digits=13)
    assert cgq.verify([(0, 2)], "legendre") and cgq.verify({"w": [1], "x": [1]}, moment="1")
    verdict = cgq.verify(([-0.57735, 0.57755], [1, 1]), "legendre")
    assert not verdict and verdict.wrong == ((2, "node", "0.57755", "0.57735", 3, False),)


def test_a_doubled_weight_has_no_right_digit():
    assert [entry.right_digits for entry in cgq.verify(([-0.57735, 0.57735], [2, 2]), "legendre").wrong] == [0, 0]


def test_a_tiny_entry_gets_no_false_digits(verify):
    assert "1.000000000e-50 should be 0.5773502692 " in verify("-0.5773502692 1.0\n1.000000000e-50 1.0\n").err


@pytest.mark.parametrize("text", ["-0.577350269 2\n0.577350269 2\n", "-0.6 2\n0.6 2\n", "0 1\n"])
def test_a_round_entry_is_not_excused_by_its_one_digit(verify, text):
    assert verify(text).code == 1


@pytest.mark.parametrize("rows", [slice(None), slice(3, None), slice(4)])
def test_a_kronrod_table_for_another_interval(verify, rows):
    done = verify(table(cgq.rule("uniform", 7, kind="kronrod"), rows=rows), "--weight legendre --kind kronrod")
    assert done.code == 1 and "interval [0, 1], not [-1, 1]" in done.err and "7-node" in done.err


def test_json_names_its_kind_and_extra_columns_are_checked(cli, verify):
    text = cli("rule --weight legendre --kind radau -n 4 --extra log --format json").out
    assert "All 12 entries are right" in verify(text).err


def test_transposed_digits_deep_in_a_long_table(verify):
    rule = cgq.rule("legendre", 7, digits=33)
    text = table(rule, rows=slice(6, 2, -1)).replace("505051189", "505051889")
    done = verify(text)
    assert wrong(done) == [("3", "weight")]
    assert f"should be {rule.columns['weight'][4]} (13 digits right)" in done.err
    assert "half of the symmetric 7-node rule" in done.err
    assert verify(text, "--weight legendre --digits 13").code == 0
    assert verify(text, "--weight legendre --digits 14").code == 1


@pytest.mark.parametrize(("node", "code"), [("0.57735", 0), ("0.57736", 0), ("0.57734", 1), ("0.57737", 1)])
def test_one_unit_in_the_last_place_is_allowed(verify, node, code):
    assert verify(f"-0.57735 1\n{node} 1\n").code == code


@pytest.mark.parametrize("n", [6, 7])
@pytest.mark.parametrize("rows", [slice(3, None), slice(None, -3), slice(None, None, -1)])
def test_halves_and_any_order(verify, n, rows):
    assert verify(table(cgq.rule("hermite", n), rows=rows), "--weight hermite").code == 0


def test_layouts_of_printed_tables(verify):
    assert verify("i  w  x\n1  0.888888889  0\n2  0.555555556  ±0.774596669\n").code == 0
    assert verify("5/9;-0,774597\n8/9;0\n5/9;0,774597\n").code == 0


def test_one_bad_node_spoils_no_other_row(verify):
    assert wrong(verify(table(cgq.rule("legendre", 7)).replace("-0.94", "0.24"))) == [("1", "node")]


def test_a_wrong_zero_is_caught(verify):
    assert wrong(
        verify(
            table(cgq.rule("laguerre", 7)).replace(cgq.rule("laguerre", 7).columns["node"][0], "0"), "--weight laguerre"
        )
    ) == [("1", "node")]


def test_doubles_with_surplus_digits(verify):
    rule = cgq.rule("legendre", 9)
    done = verify(table(rule, lambda text: f"{float(text):.25e}"))
    assert done.code == 0 and "judged as doubles" in done.err
    assert len(wrong(verify(table(rule, lambda text: f"{float(text) * (1 + 1e-15):.25e}")))) == 17


@pytest.mark.parametrize(
    ("rule", "weight", "words"),
    [
        ({"weight": "legendre", "normalize": True}, "legendre", "--normalize"),
        ({"weight": "uniform"}, "legendre", "interval [0, 1], not [-1, 1]"),
        ({"weight": "normal"}, "hermite", "--weight normal"),
        ({"weight": "hermite"}, "normal", "--weight hermite"),
    ],
)
def test_mix_ups_are_named(verify, rule, weight, words):
    done = verify(table(cgq.rule(n=6, digits=12, **rule)), f"--weight {weight}")
    assert done.code == 1 and words in done.err


def test_numpys_table(verify):
    text = "".join(f"{x:.18e} {w:.18e}\n" for x, w in zip(*numpy.polynomial.hermite.hermgauss(12)))
    assert verify(text, "--weight hermite --digits 12").code == 0


def test_refusals(verify):
    verify("").refused(2, "no numbers")
    verify("1\n2\n").refused(2, "2 numeric columns")
    verify("0,2\n", "--weight legendre -n 5").refused(2, "neither all nor half")
