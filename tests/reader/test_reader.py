import contextlib

import pytest
from conftest import shell
from hypothesis import given, settings
from hypothesis import strategies as st

import cgq
from cgq import limits
from cgq.reader.documents import Document

CLEAN = "name,Höhe\nA,-1.5\nB,2.25\nC,1200.5\n"
NODES = ["-1.5", "2.25", "1200.5"]
GERMAN = "name;Höhe\nA;-1,5\nB;2,25\nC;1200,5\n"


@pytest.fixture
def read(cli):
    return lambda content, options="": cli(f"rule --samples s.csv -n 3 {options}", files={"s.csv": content})


@pytest.mark.parametrize("options", ["", "--column höhe", "--column 2"])
@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", " ", "   ", ", ", " | ")),
        *(GERMAN.replace(";", delimiter) for delimiter in (";", "\t", " ")),
        CLEAN.upper(),
        CLEAN.rstrip() + "\x1a",
        CLEAN.replace("-", "\u2212").replace("1200.5", '"1,200.5"'),
        GERMAN.replace("1200", "1.200"),
        GERMAN.replace("1200", "1\xa0200"),
        "sep=;\n" + GERMAN,
        "Survey of 2024\n\n" + CLEAN,
        "Survey,\n,\n" + CLEAN,
        "# a comment, with 1.5\n" + CLEAN.replace("2.25", "2.25  # sic") + "% the end\n",
        "# name Höhe\nA -1.5\nB 2.25\nC 1200.5\n",
        CLEAN.replace("Höhe\n", "Höhe\n,(cm)\n"),
        '"name","Höhe"\n"A, or\nso","-1.5"\n"B ""2""","2.25"\n"C","1.2005E+03"\n',
        '"Höhe"\n"1" -1.5\n"2" 2.25\n"3" 1200.5\n',
        ",Höhe\n0,-1.5\n1,2.25\n2,1200.5\n",
    ],
    ids=lambda content: ascii(content)[:50],
)
def test_each_way_of_saving_gives_the_clean_result(read, content, options):
    assert read(content, options).column("node") == NODES


@pytest.mark.parametrize("content", ["-1.5\n2.25\n1200.5", "-1.5 2.25 1200.5", "body height\n-1,5\n2,25\n1200,5\n"])
def test_one_column_or_one_row(read, content):
    assert read(content).column("node") == NODES


def test_a_column_name_picks_the_code_page(read):
    name = "\u0440\u043e\u0441\u0442"
    assert read(f"id,{name}\n1,-1.5\n2,2.25\n3,1200.5\n".encode("cp1251"), f"--column {name}").column("node") == NODES


@pytest.mark.parametrize(
    ("content", "words", "flag", "nodes"),
    [
        ("x\n1,234\n2,345\n3,456\n", "--decimal", "--decimal comma", ["1.234", "2.345", "3.456"]),
        ("x\n1,234\n2,345\n3,456\n", "--decimal", "--decimal point", ["1234.0", "2345.0", "3456.0"]),
        ("1,5\n2,6\n3,7\n", "--decimal", "--decimal comma", ["1.5", "2.6", "3.7"]),
        ("1,5\n2,6\n3,7\n", "--delimiter", "--delimiter comma --column 1", ["1.0", "2.0", "3.0"]),
        ("a,b\n1,5\n2,6\n3,7\n", "--column", "--column B", ["5.0", "6.0", "7.0"]),
        ("n;x\nA;1,5\nB;1.234\nC;2,5\n", "line 3", "--decimal comma", ["1.5", "2.5", "1234.0"]),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, content, words, flag, nodes):
    read(content).refused(2, words)
    assert read(content, flag).column("node") == nodes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + "D,NA\nE,\nF,#N/A\n", "skipped 3 rows with an empty or NA cell, the first on line 5"),
        (CLEAN.replace("A,", "Z,\nA,"), "skipped 1 row"),
        ("x\n-1.5\n\n2.25\n1200.5\n\n", "skipped 1 row"),
        ("x\noops\n-1.5\n2.25\n1200.5\n", "took 'oops' for the header"),
        (CLEAN + "#4,7.5\n", "could be data"),
    ],
)
def test_no_row_is_dropped_silently(read, content, words):
    done = read(content)
    assert done.column("node") == NODES and words in done.err


@pytest.mark.parametrize("cell", ["oops", "1.2.3", "1 2", "inf", "#DIV/0!", "5%", "1e999999999", "1_0", "10²", "1/0"])
@pytest.mark.parametrize("line", [2, 4])
def test_bad_cells_are_refused_by_line_and_column(read, cell, line):
    rows = CLEAN.splitlines()
    rows.insert(line - 1, f"Z,{cell}")
    read("\n".join(rows)).refused(2, f"line {line}, column 2 ('Höhe')")


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("", "", "no numbers"),
        ("x\n", "", "no numbers"),
        (b"PK\x03\x04\x00\x00", "", "not a text file"),
        (CLEAN + "D,1,2\n", "", "line 5: 3 cells"),
        (CLEAN + "Total,1201.25\n", "", "sums up"),
        (CLEAN + '"D,4\nE,5\n', "", "never closed"),
        ("x\nabout 1.5\n2\n3\n", "", "line 2"),
        (CLEAN, "--column Hohe", "Did you mean Höhe"),
        (CLEAN, "--encoding nonsense", "unknown encoding"),
        (CLEAN, "--encoding ascii", "not valid ascii"),
    ],
)
def test_bad_files(read, content, options, words):
    read(content, options).refused(2, words)


@pytest.mark.parametrize("offset", [0, 1 << 20])
def test_a_run_of_nul_bytes_is_refused_and_does_not_end_the_file(read, offset):
    before = (b"x,note\n" + b"1,a\n2,a\n3,a\n" * (1 << 17))[:offset]
    read(before + b"\0" * 8192 + b"\n" + b"9,a\n" * (1 << 19), "--column x").refused(2, "not a text file")


def test_the_row_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "DATA_ROWS", 5)
    read("1\n2\n3\n4\n5\n6\n").refused(2, "limit of 5 rows")


def test_standard_input():
    assert shell("seq 3 | cgq rule --samples - -n 3").column("node") == ["1.0", "2.0", "3.0"]


_PIECES = st.sampled_from([*'0123,.;\t \n\n\n"#-e/x', "NA", "\r", "\xa0", "{", "["])


@settings(max_examples=400)
@given(
    st.binary(max_size=20) | st.lists(_PIECES, max_size=25).map(lambda pieces: "".join(pieces).encode()),
    st.sampled_from(["samples", "moments", "recurrence", "tabulated"]),
)
def test_any_file_gives_a_rule_or_a_refusal(data, source):
    with contextlib.suppress(cgq.CgqError):
        assert cgq.rule(n=1, **{source: Document("f", data)}).n == 1
