"""Archives, workbooks with formulas, footers, square matrices, and numpy's odd arrays."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import cgq
from cgq import limits
from cgq.reader.documents import Document


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return Document("f", stream.getvalue())


def npz(**arrays):
    np.savez_compressed(stream := io.BytesIO(), **arrays)
    return Document("f", stream.getvalue())


def workbook(*edits, **sheets):
    """Return a workbook as openpyxl saves it, with some of its XML replaced as other programs would write it."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        files = {
            name: archive.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
            for name in archive.namelist()
        }
    for old, new in edits:
        assert any(old in text for text in files.values())
        files = {name: text.replace(old, new) for name, text in files.items()}
    return zipped(files)


def nodes(source, n=2, **options):
    return cgq.rule(samples=source, n=n, **options).nodes


def test_a_zip_of_one_file(monkeypatch):
    assert nodes(zipped({"d/": "", "d/x.csv": "x\n1\n3\n", "__MACOSX/d/._x.csv": "\0"})) == (1, 3)
    assert nodes(zipped({"b.xlsx": workbook(Data=[[1], [3]]).data})) == (1, 3)
    with pytest.raises(cgq.InputError, match=r"archive of 'a\.csv', 'b\.csv'"):
        nodes(zipped({"a.csv": "1", "b.csv": "2"}))
    with pytest.raises(cgq.InputError, match="not a text file"):
        nodes(Document("f", zipped({"a.csv": "1"}).data[:-9]))
    monkeypatch.setattr(limits, "DATA_ROWS", 10)
    with pytest.raises(cgq.InputError, match="limit of 10 rows"):
        nodes(zipped({"a.csv": "1\n" * 2000}))


def test_numpys_archives():
    assert nodes(npz(x=np.array([0.1, 3], "f4"))) == (0.1, 3)
    assert cgq.rule(samples=npz(x=[1, 3], w=[2, 5], seed=7), column="x", mass_column="w", n=2).weights == (2, 5)
    assert nodes(npz(table=[[1, 5], [3, 7]]), column=2) == (5, 7)
    assert cgq.verify(npz(w=[0.5, 0.5], x=[-1, 1]), "normal").ok
    for bad, words in ((npz(x=[1, 3], w=[2, 5]), "several numeric"), (npz(x=[{}]), "numpy"), (npz(x=[]), "no numbers")):
        with pytest.raises(cgq.InputError, match=words):
            nodes(bad)


AS_XLSXWRITER = ("<v />", "<v>0</v>")
AS_EXCEL = ('fullCalcOnLoad="1"', "")
FORMULAS = [["x", "y"], [1, "=A2*2"], [3, "=A3*2"]]


@pytest.mark.parametrize("edits", [(), (AS_XLSXWRITER,), (AS_EXCEL,)])
@pytest.mark.parametrize(
    ("sheets", "options", "cell"),
    [
        ({"Data": [["x"], [1], [3], ["=A3*3"]]}, {}, "A4"),
        ({"Data": FORMULAS}, {}, "B2"),
        ({"Data": FORMULAS}, {"column": "y"}, "B2"),
        ({"Data": [["x"], ["=Raw!A2"], ["=Raw!A3"]], "Raw": [["x"], [1], [3]]}, {"sheet": "Data"}, "A2"),
        ({"Data": [[None, "x"], [None, 1], [None, "=B2+2"]]}, {"column": "x"}, "B3"),
    ],
)
def test_a_formula_that_was_never_calculated(edits, sheets, options, cell):
    with pytest.raises(cgq.InputError, match=f"sheet 'Data', cell {cell}: the formula has never been(.|\n)*save it"):
        nodes(workbook(*edits, **sheets), **options)


def test_another_sheet_is_not_taken_for_one_of_formulas():
    with pytest.raises(cgq.InputError, match="cell A2"):
        nodes(workbook(Data=[["x"], ["=Raw!A2"]], Raw=[["x"], [1], [3]]))


def test_formulas_that_were_calculated_or_are_not_read():
    assert nodes(workbook(AS_XLSXWRITER, AS_EXCEL, Data=[[1], ["=A1-1"]])) == (0, 1)
    assert nodes(workbook(("<v />", "<v>4</v>"), Data=[[1], ["=A1*4"]])) == (1, 4)
    assert nodes(workbook(Data=FORMULAS), column="x") == (1, 3)
    assert nodes(workbook(Data=[[1], [3]], Sums=[["=SUM(Data!A:A)"]]), sheet="Data") == (1, 3)


def test_masked_values_are_missing():
    rule = cgq.rule(samples=np.ma.masked_greater([1, 99, 3.5], 50), n=2)
    assert rule.nodes == (1, 3.5) and "skipped 1 row" in rule.warnings[0]
    assert nodes(np.ma.masked_greater([[1, 1], [2, 99], [3, 1]], 50), column=1, mass_column=2) == (1, 3)
    assert nodes({"x": np.ma.masked_invalid([1, np.nan, 3])}) == (1, 3)
    for call in (
        lambda: cgq.rule(moments=np.ma.masked_equal([1, 0, 1, 0], 0), n=2),
        lambda: cgq.verify((np.ma.masked_less([-1, 1], 0), [0.5, 0.5]), "normal"),
        lambda: cgq.grid("normal", 2, dim=2, mean=np.ma.masked_equal([1, 0], 0)),
        lambda: cgq.grid("normal", 2, dim=2, cov=np.ma.masked_equal(np.eye(2), 0)),
    ):
        with pytest.raises(cgq.InputError, match=r"missing|masked"):
            call()


def test_an_array_without_axes_is_a_number():
    assert nodes([np.array(0.1), np.array(3)]) == (0.1, 3)
    assert nodes(np.array([[1], [3]]).view(np.matrix)) == (1, 3)
    with pytest.raises(cgq.InputError, match="shape is a masked value"):
        cgq.rule("gamma", 1, shape=np.ma.masked)
    grid = cgq.grid("normal", 2, mean=np.array(1.0), cov=np.array(4.0))
    assert grid.nodes == ((-1,), (3,))


@pytest.mark.parametrize(
    "options", [{"mean": {0: 5, 1: 7}}, {"mean": {5, 7}}, {"cov": {0: [1, 0], 1: [0, 1]}}, {"cov": [{1: 1, 0: 0}] * 2}]
)
def test_keys_are_not_taken_for_values(options):
    with pytest.raises(cgq.InputError, match="takes its values in order"):
        cgq.grid("normal", 2, dim=2, **options)


MATRIX = [["4", "0.5", "-1"], ["0.5", "2", "0.25"], ["-1", "0.25", "3"]]
SHAPES = {
    "whole": MATRIX,
    "lower": [row[: i + 1] for i, row in enumerate(MATRIX)],
    "lower, padded": [row[: i + 1] + [""] * (2 - i) for i, row in enumerate(MATRIX)],
    "upper": [[""] * i + row[i:] for i, row in enumerate(MATRIX)],
}
LABELS = ["", "3M 6M 1Y", "2020 2021 2022", "inf NA total", "0 1 2", "0.25 0.5 1.0", "(Intercept) b[1] b[2]"]


def covariance(text, dim=3):
    return cgq.grid("normal", 1, dim=dim, cov=Document("f", text.encode()))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("labels", LABELS)
def test_a_matrix_is_told_from_its_labels_by_its_shape(shape, labels):
    names = labels.split()
    rows = [["", *names], *([name, *row] for name, row in zip(names, SHAPES[shape]))] if names else SHAPES[shape]
    for delimiter in (",", ";", "\t", "  "):
        grid = covariance("".join(delimiter.join(row) + "\n" for row in rows))
        assert (list(map(list, grid.cov)), grid.warnings) == (MATRIX, ()), delimiter


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("tenor   3M   1Y\ntenor\n3M     2  0.5\n1Y     0.5  1\n", ""),
        ("        US 10  DE 2\nUS 10     2  0.5\nDE 2    0.5  1\n", ""),
        ('"","X2020","X2021"\n"2020",2,0.5\n"2021",0.5,1\n', ""),
        ("     [,1] [,2]\n[1,]  2  0.5\n[2,]  0.5  1\n", ""),
        ('{"3M": {"3M": 2, "1Y": 0.5}, "1Y": {"3M": 0.5, "1Y": 1}}', "outer keys"),
        ("| | a | b |\n|--|---|---|\n| a | 2 | 0.5 |\n| b | 0.5 | 1 |\n", ""),
        ("Covariance in 2020\n2,0.5\n0.5,1\n", "line 1"),
        ("2020,2021\n2,0.5\n0.5,1\n", "first row"),
        ("2 0.5\n1\n", "upper triangle"),
        ("2 0.50000000000001\n0.5 1\n", ""),
    ],
)
def test_a_matrix_as_programs_print_it(text, warning):
    grid = covariance(text, 2)
    assert grid.cov == (("2", "0.5"), ("0.5", "1"))
    assert warning in "".join(grid.warnings) and bool(grid.warnings) == bool(warning)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("9,1,2\n1,5,1\n2,1,6\n", "has 3 rows, and there are 2 axes"),
        ("1\n0,1\n1,0,2\n", "has 3 rows, and there are 2 axes"),
        ("0.3,0.7\n2,0.5\n0.5,1\n", "neither a square matrix"),
        ("0.3,2,0.5\n0.7,0.5,1\n", "neither a square matrix"),
        (",a,b\nb,0.5,1\na,2,0.5\n", "one order"),
        (",a,b\na,2,0.5\nb,O.5,1\n", "line 3, column 2: 'O.5' is not a finite number"),
        ("2 0.50000000001\n0.5 1\n", "not symmetric"),
        (",a,b\na,2,0.5\nb,0.5,NA\n", "line 3, column 3: the value is missing"),
        ("#DIV/0!,0.5\n0.5,1\n", "line 1, column 1: '#DIV/0!' is not a finite number"),
        (",a,b\na,2,0.5\nb,0.5\n", "neither a square matrix|is not a finite number"),
        ("a b\na 2 0.5\nb 0.5 NA\n", "the value is missing"),
        ("2 0\n0.5 1\n", "not symmetric"),
    ],
)
def test_a_bad_matrix_is_refused_for_its_true_fault(text, words):
    with pytest.raises(cgq.InputError, match=words):
        covariance(text, 2)


def test_a_matrix_that_is_symmetric_but_for_rounding():
    matrix = np.linalg.inv(np.cov(np.random.default_rng(1).normal(size=(4, 30)))) * 1e20
    lower = np.tril(matrix) + np.tril(matrix, -1).T
    assert (matrix != lower).any()
    Path("m.txt").write_text("\n".join(" ".join(map(str, row)) for row in matrix))
    grids = [cgq.grid("normal", 2, dim=4, cov=cov) for cov in (lower, matrix, "m.txt")]
    assert grids[0].columns == grids[1].columns == grids[2].columns
    assert cgq.grid("normal", 1, dim=2, cov="1,1/sqrt(2);sqrt(2)/2,1").cov[0][1] == "sqrt(2)/2"


EXPORT = "Sample,7\nsize,count\n20,5\n50,30\n100,12\n"


@pytest.mark.parametrize(
    ("footer", "count"),
    [
        ("Scan time (s),120\nMean (nm),68\nComment,none\n", 3),
        ("\nEnd of data\n\n", 3),
        ("Operator,A. N. Other,lab 2", 1),
        ("Total,47\r\n", 1),
    ],
)
@pytest.mark.parametrize("columns", ["--column size --mass-column count", "--column count"])
def test_a_footer_is_named_with_its_length(cli, footer, count, columns):
    line, clean = f"rule --samples f --skip 1 -n 3 {columns}", {"f": EXPORT}
    assert f"--skip-footer {count}." in cli(line, files={"f": EXPORT + footer}).err or "End" in footer
    assert cli(f"{line} --skip-footer {count}") == cli(line, files=clean)


def test_a_footer_in_other_forms(cli):
    assert nodes(workbook(Data=[["x"], [1], [3], ["=SUM(A2:A3)"]]), skip_footer=1) == (1, 3)
    assert nodes(Document("f", b"[1,\n3]\nElapsed: 5 s\n"), skip_footer=1) == (1, 3)
    assert cgq.verify(Document("f", b"-1 0.5\n1 0.5\nsum 1\n"), "normal", skip_footer=1).ok
    cli("rule --samples f -n 1 --skip-footer 2", files={"f": "1\n2\n"}).refused(2, "leaves nothing")
    cli("rule --samples f -n 1 --skip-footer -1").refused(2, "a number of lines")
    assert "--skip-footer" not in cli("rule --samples f -n 1", files={"f": "1\n2\nx\n3\n4\n"}).err
    with pytest.raises(cgq.InputError, match="is for a text file"):
        nodes([1, 2, 3], skip_footer=1)


def test_a_grid_takes_the_flags_that_describe_its_file(cli):
    line = "grid --axis normal --dim 2 -n 2 --cov "
    typed = cli(line + "'2,0.5;0.5,1'").out
    files = {"c": "2,000;0,500\n0,500;1,000\n", "d": "3 4\n2:0.5\n0.5:1\nn = 60\n"}
    files["b"] = workbook(Mean=[[1, 2]], Cov=[[None, "3M", 2020], ["3M", 2], [2020, 0.5, 1]]).data
    for options in ("c --decimal comma", "d --delimiter : --skip 1 --skip-footer 1", "b --sheet cov"):
        assert cli(line + options, files=files) == (0, typed, "")
    cli(line + "'1;0,1' --decimal comma").refused(2, "--decimal describes the file of --cov")
    assert cli("grid --axis legendre --dim 2 -n 2 --normalize").column("weight") == ["0.25"] * 4


def test_odd_arrays_as_options():
    one, masked = np.array(1.0), np.ma.masked_equal([0, 1], 1)
    rule = cgq.rule(density="abs(x - 1)", support=np.array([0, 2]), breaks=one, loc=one - 1, n=np.array(1))
    assert (rule.nodes, rule.weights) == ((1,), (1,))
    for options in ({"n": one}, {"n": masked[1]}, {"support": one}, {"support": masked}, {"support": {0: 1, 2: 3}}):
        with pytest.raises(cgq.InputError):
            cgq.rule("normal", **{"n": 1} | options)


def test_a_masked_density_is_not_zero():
    with pytest.raises(cgq.CgqError, match="returned"):
        cgq.rule(density=lambda x: 1 + np.ma.masked_inside(np.asarray(x, float), 0.2, 0.6), support=(0, 2), n=1)
