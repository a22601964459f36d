import csv

import numpy
import pytest

import cgq


def table(rule, write=str, rows=slice(None), header="node,weight\n"):
    pairs = list(zip(rule.columns["node"], rule.columns["weight"]))[rows]
    return header + "".join(f"{write(x)},{write(w)}\n" for x, w in pairs)


@pytest.fixture
def verify(cli):
    return lambda text, options="--weight legendre": cli(f"verify t.txt {options}", files={"t.txt": text})


def wrong(done):
    assert done.code == 1
    return [(row["row"], row["column"]) for row in csv.DictReader(done.out.splitlines()) if row["ok"] == "no"]


@pytest.mark.parametrize("form", ["csv", "tsv", "json", "csv --no-header", "csv --digits 40", "table"])
@pytest.mark.parametrize("weight", ["hermite", "laguerre --alpha 200", "legendre --kind kronrod"])
def test_cgqs_own_output_passes(cli, verify, weight, form):
    if "no-header" in form and "kronrod" in weight:
        weight = "legendre --kind lobatto"
    assert verify(cli(f"rule --weight {weight} -n 9 --format {form}").out, f"--weight {weight}").code == 0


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
