import sys
from pathlib import Path

import pytest
from conftest import shell


@pytest.mark.parametrize(
    ("weight", "ending", "start"),
    [
        ("--weight scaled-chi --m 1e6 -n 9", "png", b"\x89PNG"),
        ("--weight jacobi --alpha -0.9 --beta 0 -n 9 --kind radau --normalize", "pdf", b"%PDF"),
        ("--density 'exp(-x^2)' --support 0 2 --normalize -n 3", "svg", b"<?xml"),
        ("--weight lognormal --sigma 2 -n 20", "svg", b"<?xml"),
        ("--weight binomial --trials 5 --p 0.5 -n 6 --scale -1", "PNG", b"\x89PNG"),
        ("--moment '1/(r+1)' -n 1", "svg", b"<?xml"),
    ],
)
def test_the_picture_comes_beside_the_table(cli, weight, ending, start):
    assert cli(f"rule {weight} --plot p.{ending}") == cli(f"rule {weight}")
    assert Path(f"p.{ending}").read_bytes().startswith(start)


def test_a_name_is_not_read_as_mathematics(cli):
    assert (
        cli("rule -n 2 --plot p.svg --weight", r"$\oops$.toml", files={r"$\oops$.toml": 'moment = "1/(r+1)"'}).code == 0
    )


def test_refusals(cli, monkeypatch):
    cli("rule --weight legendre -n 2 --plot p.gif").refused(2, ".png")
    cli("rule --weight laguerre --alpha 300 -n 2 --plot p.png").refused(2, "--normalize")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    cli("rule --weight legendre -n 2 --plot p.png").refused(2, "pip install")


def test_matplotlib_adds_nothing_to_standard_error():
    Path("no-folder").touch()  # matplotlib logs that it cannot keep its cache there
    assert shell("MPLCONFIGDIR=no-folder/cache cgq rule --weight legendre -n 2 -o t.csv --plot p.png") == (0, "", "")


def test_the_picture_is_the_same_whatever_the_settings(cli):
    assert cli("rule --weight legendre -n 3 --plot a.svg").code == 0
    Path("matplotlibrc").write_text("text.usetex: True\nsavefig.bbox: tight\nbackend: TkAgg\n")
    script = "MPLBACKEND=inline_notebook cgq rule --weight legendre -n 3 -o t.csv --plot b.svg"
    assert shell(script) == (0, "", "")
    assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()
