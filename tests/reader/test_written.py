"""Files as other programs wrote them; tests/written/README.md says which."""

from fractions import Fraction

import pytest
from conftest import ROOT

import cgq

FOLDER = ROOT / "tests/written"
TWELVE = [1.5, 2.25, -3.125, 1200.5, 0.004, 17, 23.75, 8.5, 9.25, 10.5, 11.125, 12.5]
THREE = TWELVE[:3]
FRAMES = """grid.txt pd.md pd.tex pd.xlsx pd.jsonl pd-print.txt pd-columns.json pd-index.json pd-records.json
pd-split.json pd-table.json r-frame.txt r-cbind.txt r-wt.txt r-wt-comma.csv r2.csv""".split()  # noqa: SIM905
VECTORS = {
    **dict.fromkeys(("np-print.txt", "np-repr.txt", "o-row.txt", "r-dput.txt", "r-named.txt", "r-vector.txt"), TWELVE),
    **dict.fromkeys(("np-list.txt", "pd-series.txt", "pds-index.json", "pds-split.json", "r-wtvec.txt"), THREE),
    "o-factor.txt": [1.5, 2.2, -3.1, 1200.5, 0, 17, 23.8, 8.5, 9.2, 10.5, 11.1, 12.5],
    "f-list.txt": [1.5e-100, 2.5, -3.0000000000000002e120, 4],
    "pari-vec.txt": [1.5e-7, 3, Fraction(1, 3), 2e30],
}


def rule(name, n, **options):
    return cgq.rule(samples=FOLDER / name, n=n, **options)


@pytest.mark.parametrize("name", VECTORS)
def test_vectors(name):
    found = rule(name, len(VECTORS[name]))
    assert (found.nodes, found.warnings) == (tuple(sorted(map(float, VECTORS[name]))), ())


@pytest.mark.parametrize(("name", "values"), [("r-write.txt", TWELVE), ("f-e.txt", [1.5e-100, 2.5, -3e120, 4])])
def test_bare_numbers_wrapped_over_lines(name, values):
    found = rule(name, len(values))
    assert found.nodes == tuple(sorted(values)) and "one list" in found.warnings[0]
    assert rule(name, len(values), column="all").warnings == ()


@pytest.mark.parametrize("name", FRAMES)
def test_frames(name):
    found = rule(name, 3, column="x", mass_column="w")
    assert (found.nodes, found.weights, found.warnings) == ((-3.125, 1.5, 2.25), (2, 1, 1), ())
    with pytest.raises(cgq.InputError, match=r"several numeric columns: \d \('x'\), \d \('w'\)"):
        rule(name, 3)


@pytest.mark.parametrize(
    ("name", "column", "nodes"),
    [
        ("np-2d.txt", 1, THREE),
        ("pd-values.json", 1, THREE),
        ("pd-default.csv", 0, THREE),
        ("pd-unnamed.csv", 0, THREE),
        ("o-mat2str.txt", 2, [2.25, 1200.5]),
        ("pari-mat.txt", 1, [1.5e-7, 1]),
    ],
)
def test_columns_without_names(name, column, nodes):
    assert rule(name, len(nodes), column=column).nodes == tuple(sorted(nodes))


def test_pandas_default_header_is_doubted_and_can_be_settled():
    assert "--skip 1" in rule("pd-unnamed.csv", 1).warnings[0]
    for skip, nodes in ((1, (-3.125, 1.5, 2.25)), (0, (-3.125, 0, 1.5, 2.25))):
        found = rule("pd-unnamed.csv", len(nodes), skip=skip)
        assert (found.nodes, found.warnings) == (nodes, ())


@pytest.mark.parametrize(("name", "mass"), [("pd-vc.csv", 2), ("pd-vc.json", 2), ("pd-vc.txt", 2), ("r-tab.csv", 3)])
def test_values_with_their_counts(name, mass):
    with pytest.raises(cgq.InputError, match=f"mass_column={mass}"):
        rule(name, 1)
    found = rule(name, 3, mass_column=mass)
    assert (found.nodes, found.weights) == ((10, 20, 50), (2, 1, 1))


@pytest.mark.parametrize(
    ("name", "column", "words"),
    [
        ("np-long.txt", None, "not printed"),
        ("pd-long.txt", None, "line 6"),
        ("r-cut.txt", None, "unprinted"),
        ("pd-margins.csv", None, "sums up"),
        ("pd-describe.txt", "x", "sums up"),
    ],
)
def test_what_is_not_the_data_is_refused(name, column, words):
    with pytest.raises(cgq.InputError, match=words):
        rule(name, 1, column=column)


@pytest.mark.parametrize(("name", "n"), [("np-tuple.txt", 3), ("pari-gl.txt", 4), ("r-list.txt", 2)])
def test_printed_rules(name, n):
    verdict = cgq.verify(FOLDER / name, "legendre")
    assert (verdict.ok, verdict.rule.n, verdict.warnings) == (True, n, ())
