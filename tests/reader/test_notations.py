"""Numbers in other notations, and files in other containers."""

import bz2
import gzip
import io
import lzma
import random
import sys
from compression import zstd
from pathlib import Path

import numpy
import openpyxl
import pytest
from conftest import shell

import cgq
from cgq.reader.documents import Document

NODES = (-0.0015, 2.25, 1200.5)


def read(text, n=3, **options):
    return cgq.rule(samples=Document("f", text if isinstance(text, bytes) else text.encode()), n=n, **options)


@pytest.mark.parametrize("layout", ["{}\n2.25\n1200.5\n", "a,{}\nb,2.25\nc,1200.5", "a {}\nb 2.25\nc 1200.5"])
@pytest.mark.parametrize(
    "spelling",
    [
        "-1.5000 E-3",
        "-1.5 (-3)",
        "-1.5(-3)",
        "(-3)-1.5",
        "-1.5D-03",
        "-1.5e-3_dp",
        "-0.0015_real64",
        "-1.5*^-3",
        "-1.5`16.3*^-3",
        "-0.0015``20",
        "-.15e-2",
        "-1.5\xd710^-3",
        "-1.5 \xd7 10^(-3)",
        "\u22121.5\xd710\u207b\xb3",
        "-1.5*10**-3",
        "-1.5 x 10^{-3}",
    ],
)
def test_spellings_of_a_number(spelling, layout):
    found = read(layout.format(spelling))
    assert (found.nodes, found.warnings) == (NODES, ())


@pytest.mark.parametrize(
    "text",
    [
        "{-1.5*^-3, 2.25`,\n 1200.5`20.}",
        "Out[12]= {-0.0015, 9/4, 1200.\\\n5}",
        "[-.15e-2, 9/4,\n  1200.5]",
        "Vector[row](3, [-.15e-2, HFloat(2.25), 1200.5])",
        "%1 = [-1.500000 E-3, 9/4, 1200.5]~",
        "3-element Vector{Float64}:\n -0.0015\n 2.25\n 1200.5\n",
        "x = [-0.0015 2.25 ...\n 1200.5];",
        "x = [Fraction(-3, 2000), Decimal('2.25'), mpf('1200.5')]  # 3 values",
        "/* of order 17 */ static const long double x[3] = { -1.5e-3L, 9.0/4.0,\n 1200.5f };",
        "real(kind=8), parameter :: x(3) = (/ -1.5d-3, &\n  & 2.25_8, 1200.5_wp /)",
        "x[2] <- 2.25; x[1] <- -0.0015\nx[3] <- 1200.5",
        "> x\n## [1] -0.0015 2.2500\n## [3] 1200.5000\n",
        "   1.0e+03 *\n\n   -0.0000015\n    0.0022500\n    1.2005000\n",
        "x\n-0.15%\n225 %\n120050%\n",
        "| *x* |\n|:-:|\n| $-1.5\\times10^{-3}$ |\n| **2.25** |\n| `1200.5` |\n",
        "\\begin{tabular}{l|r}\na & $-1.5 \\cdot 10^{-3}$ \\\\ % 7\n"
        "\\hline b & $\\frac{9}{4}$ \\\\\nc & 1\\,200.5\n\\end{tabular}",
        '[["x"], [-0.0015], [2.25], [1200.5]]',
        '{"data": [{"x": -0.0015}, {"x": 2.25}, {"x": 1200.5}]}',
        '```json\n// three\n[{"x": -0.0015}, {"x": 2.25}, {"x": 1200.5}]\n```',
        "name,x\n\x1b[31mA\x1b[0m,-0.0015\nB,2.25\nC,1200.5\n",
        "[-0.0015]\n[2.25]\n[1200.5]\n",
        "name,x\nA\0\0,-0.0015\nB,2.25\nC,1200.5\n",
    ],
)
def test_one_list_in_many_notations(text):
    found = read(text)
    assert (found.nodes, found.warnings) == (NODES, ())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[1] 1 2\n[4] 3 4\n", "follows 2 values"),
        ("x = [1.5, 2.5,\n 3.5", "never closed"),
        ("[1.5, sqrt(2), 3.5]", r"'sqrt\(2\)' is not a finite number"),
        ("x = [1.5, [2.5], 3.5]", "entry 2"),
        ("[1.5 - 2.5 3.5]", "a lone -"),
        ("x = [1 2 3 ...\n 7 8 9]", "not printed"),
        ("a = [1, 2, 3]\nb = [4, 5]", "'a' of 3, 'b' of 2"),
        ("1.5 (-1) 2.5\n3.5 (-2) 4.5\n", "before it or after it"),
        ("x\n1.5(3)\n2.5(4)\n3\n", "not a finite number"),
        ("x\n25%\n50%\n25\n", "mixes percentages"),
        ('{"x": [1, 2], "x": [3, 4]}', "twice"),
        ("\\begin{tabular}{r@{.}l} 1&5 \\\\ 2&25 \\end{tabular}", "decimal mark"),
        ("n,x\na,1\nb,2\nMean (n=2),1.5\n", "line 4: this row sums up"),
        ("n,x\na,1\nb,2\nMin,1\nMax,2\n", "line 4: this row sums up"),
        ("1 2 3\n4 5 6\n", "column='all'"),
    ],
)
def test_what_cannot_be_read_is_refused(text, words):
    with pytest.raises(cgq.InputError, match=words):
        read(text, 1)


@pytest.mark.parametrize(
    ("text", "options", "mean", "words"),
    [
        ("n,x\nAnn,1\nMax,3\n", {}, 2, "'Max' may sum up"),
        ("n,x\na,1\nSubtotal,1\nb,4\n", {}, 2, "'Subtotal' may sum up"),
        ("n,x\na,1\nb,2\n,3\n", {}, 2, "without a label"),
        (",x\n3,1.5\n7,2.5\n", {}, 2, "left out the numbers in column 1"),
        ("x,w\n1,10,1\n2,20,1\n", {"column": "x"}, 15, "row names"),
        ("name,2020\nA,1.5\nB,2.5\n", {"column": 2}, 2024 / 3, "may be a header"),
        ("12 kilos\n1\n3\n", {}, 2, "holds a number"),
        ("1.5 E5\n2.5 E6\n", {}, 2, "left out the numbers in column 2"),
        ("0.10000 00000\n0.30000 00000\n", {}, 0.2, "as one number"),
        ("0.100 250\n0.300 750\n", {"column": 1}, 0.2, "--delimiter tab"),
        ("scale = 1000\nx = [1, 3]\n", {}, 2, "'1000' on line 1"),
        ("x = [1,\n# 7,\n3]\n", {}, 2, "left out '# 7,'"),
        ('{"x": [1, 3], "scale": 1000}', {}, 2, "under 'scale'"),
        ("# A tibble: 90 x 1\nx\n1\n3\n# i 88 more rows\n", {}, 2, "more rows"),
    ],
)
def test_what_is_assumed_is_said(text, options, mean, words):
    found = read(text, 1, **options)
    assert found.nodes == (mean,) and words in " ".join(found.warnings)


@pytest.mark.parametrize("label", ["(1, 2)", "[1, 2]", "(0, 5]", "{7}", "n = 5", "f(2)", "a & b", "[1]"])
def test_brackets_in_labels_leave_a_table_a_table(label):
    assert read("".join(f"{label}\t{x}\n" for x in NODES), column=2).nodes == NODES


def test_categories_are_not_summaries():
    assert read("grade,x\naverage,1\ngood,2\naverage,3\n", 1).warnings == ()


def test_a_plus_or_minus_sign_stands_for_two_rows():
    found = read("x,p\n0,50%\n\xb10.77,25%\n", column="x", mass_column="p")
    assert (found.nodes, found.weights) == ((-0.77, 0, 0.77), (0.25, 0.5, 0.25))
    tent = cgq.rule(tabulated=[("0", 1), ("\xb11", 0)], n=3)
    assert tent.columns == cgq.rule(density="1 - abs(x)", support=(-1, 1), n=3).columns
    with pytest.raises(cgq.InputError, match="two signs"):
        cgq.rule(moments=["1", "\xb11"], n=1)


def npy(array):
    numpy.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd.compress])
@pytest.mark.parametrize("content", [b"x\n-0.0015\n2.25\n1200.5\n", npy(NODES)], ids=["text", "npy"])
def test_compressed_files(cli, pack, content):
    assert cli("rule --samples f -n 3", files={"f": pack(content)}).column("node") == list(map(str, NODES))
    cli("rule --samples f -n 3", files={"f": pack(content)[:-9]}).refused(2, "cannot be unpacked")


def test_a_long_compressed_pipe():
    rows = "".join(f"{k},x{random.Random(k).randbytes(6000).hex()}\n" for k in range(200)).encode()
    assert Path("f").write_bytes(gzip.compress(rows, 1)) > 1 << 20
    assert shell("cat f | cgq moments --samples - --column 1 --count 2").column("moment") == ["1.0", "99.5"]


def test_numpys_arrays():
    assert read(npy(numpy.array(NODES, ">f4"))).nodes == NODES
    assert read(npy([[1, x] for x in NODES]), column=2).nodes == NODES
    assert read(npy(numpy.array([(1, x) for x in NODES], [("k", int), ("x", float)])), column="x").nodes == NODES
    for bad in (npy(numpy.ones((2, 2, 2))), npy(numpy.array([{}, 1])), npy(NODES)[:-1], npy(NODES)[:9]):
        with pytest.raises(cgq.InputError, match="cannot be read as a numpy array"):
            read(bad)


def test_workbooks(cli, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1])
    for row in ([], [None, "x"], [None, -0.0015], [None, "2,25"], [None, "1.200,5"]):
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append(row)
    book.save("b.xlsx")
    cli("rule --samples b.xlsx -n 3").refused(2, "'Sheet', 'Data'", "--sheet")
    for choice in ("data", "2 --column 1", "Data --skip 2"):
        assert cli(f"rule --samples b.xlsx -n 3 --sheet {choice}").column("node") == list(map(str, NODES))
    cli("rule --samples b.xlsx -n 3 --sheet Date").refused(2, "Did you mean Data")
    cli("rule --samples s.csv -n 1 --sheet 1", files={"s.csv": "1"}).refused(2, "--sheet is for")
    damaged = Path("b.xlsx").read_bytes().replace(b"xl/workbook.xml", b"xl/workboox.xml")
    cli("rule --samples c.xlsx -n 1", files={"c.xlsx": damaged}).refused(2, "cannot be read as a workbook")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    cli("rule --samples b.xlsx -n 3").refused(2, "pip install", "files")
