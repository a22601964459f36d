"""Weights from lists, samples and tables."""

import math
import re
from decimal import Decimal
from fractions import Fraction

import mpmath as mp
import pytest
from reference import assert_rule

import cgq
from cgq.reader.documents import Document


def log_moments(count, digits):
    return [f"{Decimal(1) / (r + 1) ** 2:.{digits - 1}e}" for r in range(count)]


@pytest.mark.parametrize(
    "text",
    [
        "1\n0\n1\n0\n3\n0\n",
        "1, 0, 1, 0, 3, 0",
        "1,0,1,0,3,0\n",
        "mu 1 0 1 0 3 0",
        "1.0D+00\n0.0D+00\n1.0d0\n0.0D+00\n3.0D+00\n0.0D+00\n",
        "2/2\n0\n+1\n0/5\n6/2\n0\n",
        "0,1\n1,0\n2,1\n3,0\n4,3\n5,0\n",
        "R;Moment\n0;1\n1;0\n2;1\n3;0\n4;3\n5;0\n",
        "[1, 0, 1, 0, 3, 0]",
    ],
)
def test_exact_moments_in_any_layout(cli, text):
    assert cli("rule --moments m.txt -n 3", files={"m.txt": text}) == cli("rule --weight normal -n 3")


@pytest.mark.parametrize("form", ["csv", "tsv", "json", "csv --no-header"])
@pytest.mark.parametrize("command", ["moments --count 12", "recurrence -n 6"])
def test_cgqs_own_output_reads_back(cli, command, form):
    text = cli(f"{command} --weight log --digits 40 --format {form}").out
    assert cli(f"rule --{command.split()[0]} in.txt -n 6", files={"in.txt": text}) == cli("rule --weight log -n 6")


@pytest.mark.parametrize(("digits", "n"), [(8, 3), (16, 4), (16, 8), (25, 12)])
def test_the_estimate_of_reliable_digits_is_near_the_truth(digits, n):
    rounded, true = cgq.rule(moments=log_moments(2 * n, digits), n=n), cgq.rule("log", n)
    worst = max(abs(a / b - 1) for a, b in zip(rounded.nodes + rounded.weights, true.nodes + true.weights))
    assert 0 <= -math.log10(worst) - rounded.reliable_digits < 4
    assert f"about {rounded.reliable_digits} digits" in rounded.warnings[0]


def test_surplus_digits_of_doubles_are_not_trusted():
    assert cgq.rule(moments=[f"{1 / (r + 1):.25e}" for r in range(6)], n=3).reliable_digits < 16


def test_short_decimals_may_be_exact():
    assert cgq.rule(moments=[1, 0.5, 0.3, 0.2], n=2).columns == cgq.rule("beta", 2, a=2, b=2).columns


@pytest.mark.parametrize(
    ("moments", "options", "code", "words"),
    [
        (["1", "2", "1", "5"], "-n 2", 3, "impossible"),
        (["1.0000000", "2.0000000", "1.0000001", "5.0000000"], "-n 2", 3, "impossible"),
        (log_moments(60, 16), "-n 25", 4, "too few digits"),
        (log_moments(60, 16), "-n 14", 4, "too few digits"),
        (log_moments(12, 3), "-n 6", 4, "too few digits"),
        (["2", "1", "1", "1", "1", "1"], "-n 3", 3, "support points"),
        ([str(1 + Decimal("0.125") ** r) for r in range(6)], "-n 3", 3, "support points"),
        (["1", "1/2", "1/3", "1/4", "1/5"], "-n 3", 2, "too few moments"),
        (log_moments(60, 16), "-n 40", 2, "too few moments"),
        (["1", "1", "2", "3"], "-n 2 --support 0 inf", 3, "contradict its support"),
    ],
)
def test_each_refusal_names_a_size_that_works(cli, moments, options, code, words):
    done = cli(f"rule --moments m.txt {options}", files={"m.txt": "\n".join(moments)})
    done.refused(code, words)
    largest = re.search(r"Use -n (\d+)", done.err)[1]
    assert len(cli(f"rule --moments m.txt {options} -n {largest}").rows) == int(largest)


def test_position_matters_in_a_list(cli):
    cli("rule --moments m.csv -n 1", files={"m.csv": "r,moment\n0,1\n2,1\n"}).refused(2, "line 3", "expected 1")
    cli("rule --moments m.csv -n 1", files={"m.csv": "1\nNA\n1\n"}).refused(2, "line 2", "missing")
    cli("rule --recurrence r.csv -n 1", files={"r.csv": "k,alpha\n0,1\n1,2\n"}).refused(2, "numeric columns")
    cli("rule --recurrence r.csv -n 2", files={"r.csv": "alpha,beta\n0,1\n0,-2\n"}).refused(3, "beta_1 is negative")


@pytest.mark.parametrize(
    "text",
    ["n,moment\n0,1\n2,1\n4,3\n", "0 1\n2 1\n4 3\n", "value,j\n1,0\n1.5,2\n0.5,1\n", "moment,value\n0,1\n2,1\n6,15\n"],
)
def test_a_column_of_orders_is_checked_whatever_its_name(cli, text):
    cli("rule --moments m.csv -n 1", files={"m.csv": text}).refused(2, "expected 1, found 2")


@pytest.mark.parametrize("text", ["n,mu\n1,0.5\n2,0.25\n", "mu1,0.5\nmu2,0.25\n", "m1,m2\n0.5,0.25\n"])
def test_orders_that_start_at_one_earn_a_warning(cli, text):
    done = cli("rule --moments m.csv -n 1", files={"m.csv": text})
    assert done.column("weight") == ["0.5"] and "taken for" in done.err


def test_other_whole_numbers_are_no_orders(cli):
    assert cli("rule --moments m -n 1 --column b", files={"m": "a,b\n1,1\n2,0\n6,1\n"}).column("node") == ["0.0"]
    cli("rule --moments m -n 1", files={"m": "0\n1.0\n0.5\n"}).refused(2, "--skip 1")


def test_a_common_factor_adds_no_digits():
    printed = Document("m", b"1.0e+03 *\n0.0031\n0.0094\n0.0377\n0.1885\n1.1310\n")
    assert cgq.rule(moments=printed, n=1).reliable_digits <= 2


def test_listing_moments_checks_a_claimed_support(cli):
    cli("moments --moment '1/(r+1)' --support 0 0.9 --count 10").refused(3, "support")


def test_time_stamps_lose_nothing():
    stamps = [f"1700000000.{(k * k * 7919) % 10**6:06}" for k in range(300)]
    assert_rule(cgq.rule(samples=stamps, n=6, digits=30), lambda r: mp.fsum(mp.mpf(t) ** r for t in stamps) / 300)


def test_masses_and_repeated_values(cli):
    text = "value,count\n1,2\n1.0,1\n1/3,0.5\n7,0\n2e1,4\n"
    done = cli("rule --samples s.csv --mass-column count -n 3", files={"s.csv": text})
    assert done.out == f"node,weight\n{1 / 3},0.5\n1.0,3.0\n20.0,4.0\n"
    cli("rule --samples s.csv --mass-column count -n 4").refused(3, "only 3 support points")
    cli("rule --samples s.csv --mass-column 2 -n 1", files={"s.csv": "1,2\n3,-1\n"}).refused(2, "line 2", "negative")


def test_truncated_samples_keep_their_mass():
    rule = cgq.rule(samples=[1, 2, 3, 4], support=(2, "pi"), n=2)
    assert (rule.nodes, rule.weights) == ((2, 3), (0.25, 0.25))
    assert "left out 2" in rule.warnings[0]


@pytest.mark.parametrize("support", [None, (0.05, "sqrt(5)"), (1.2, 1.3)])
def test_a_table_is_its_broken_line(support):
    rows = [(0, 0), (0.1, 2), (1, 0.5), (1, 3), (Fraction(7, 3), 1)]
    density = "20*x if x < 0.1 else 2 - (x - 0.1)/0.6 if x < 1 else 3 - 1.5*(x - 1)"
    expected = cgq.rule(density=density, support=support or (0, "7/3"), n=5, digits=25).columns
    assert cgq.rule(tabulated=rows, support=support, n=5, digits=25).columns == expected
    assert cgq.rule(tabulated=rows[::-1], support=support, n=5, digits=25).columns == expected


def test_a_long_table():
    rows = [(Fraction(k, 700), Fraction(k, 350)) for k in range(701)]
    assert cgq.rule(tabulated=rows, n=6).columns == cgq.rule("beta", 6, a=2, b=1).columns


def test_bad_tables(cli):
    cli("rule --tabulated t.csv -n 2", files={"t.csv": "0,1\n1,-1\n"}).refused(3, "line 2", "negative")
    cli("rule --tabulated t.csv -n 2", files={"t.csv": "0,1\n"}).refused(2, "two different")
    cli("rule --tabulated t.csv -n 2", files={"t.csv": "0,1\n2,1\n1,1\n1,2\n"}).refused(2, "out of order")
    assert "sorted" in cli("rule --tabulated t.csv -n 2", files={"t.csv": "0,1\n2,1\n1,1\n"}).err
