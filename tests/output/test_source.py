"""Generated code compiles or loads, and holds the table's values."""

from decimal import Decimal
from pathlib import Path

import pytest
from conftest import need, shell

C_MAIN = """#include <stdio.h>
#include "t.c"
int main(void) {
    for (int i = 0; i < q_n; i++) printf("%.25Le %.25Le\\n", (long double) q_nodes[i], (long double) q_weights[i]);
}"""
FORTRAN_MAIN = """program main
use q_table
print '(2es60.40e4)', (q_nodes(i), q_weights(i), i = 1, q_n)
end"""
RUST_MAIN = 'include!("t.rs"); fn main() { for (x, w) in Q_NODES.iter().zip(Q_WEIGHTS) { println!("{x:e} {w:e}"); } }'
PROGRAMS = {
    "c": ("gcc", "gcc -std=c99 -Wall -Wextra -pedantic -Werror main.c -o main && ./main"),
    "f90": ("gfortran", "gfortran -std=f2008 -Wall -Werror -c t.f90 && gfortran main.f90 t.o -o main && ./main"),
    "py": ("bash", "python -W error -c 'from t import *\nfor row in zip(q_nodes, q_weights): print(*row)'"),
    "R": ("Rscript", """Rscript -e 'source("t.R"); cat(sprintf("%.17g %.17g\\n", q_nodes, q_weights))'"""),
    "rs": ("rustc", "rustc -D warnings main.rs && ./main"),
    "m": ("octave", """octave -q --eval 'source("t.m"); printf("%.17g %.17g\\n", [q_nodes q_weights].'"'"')'"""),
}
MAINS = {"main.c": C_MAIN, "main.f90": FORTRAN_MAIN, "main.rs": RUST_MAIN}


def load(cli, ending, *arguments):
    """Return what the language prints of a table, and what cgq does."""
    tool, script = PROGRAMS[ending]
    need(tool)
    if tool == "rustc" and shell("rustc --version").code:
        pytest.skip("rustc has no toolchain")
    assert cli(f"rule -o t.{ending} --name q", *arguments, files=MAINS).code == 0
    done = shell(script)
    assert done.code == 0, done.err
    return done.out.split(), [cell for row in cli("rule", *arguments).rows for cell in row.values()]


@pytest.mark.parametrize("ending", PROGRAMS)
def test_doubles_arrive_exactly(cli, ending):
    loaded, table = load(cli, ending, "--weight", "laguerre", "-n", "260")
    assert len(loaded) == len(table)
    for got, text in zip(map(float, loaded), table):
        flushed = ending == "f90" and float(text) < 2.2250738585072014e-308
        assert got == (0 if flushed else float(text))


@pytest.mark.parametrize("ending", PROGRAMS)
def test_short_values_are_still_floating_literals(cli, ending):
    loaded, table = load(cli, ending, "--weight", "laguerre", "-n", "6", "--digits", "1")
    assert list(map(float, loaded)) == list(map(float, table))


@pytest.mark.parametrize(("ending", "tolerance"), [("c", "2e-19"), ("f90", "2e-34")])
def test_wide_types_keep_their_digits(cli, ending, tolerance):
    loaded, table = load(cli, ending, "--weight", "hermite", "-n", "4", "--digits", "200")
    assert all(
        abs(Decimal(got) - Decimal(text)) < abs(Decimal(text)) * Decimal(tolerance)
        for got, text in zip(loaded, table, strict=True)
    )


@pytest.mark.parametrize("ending", PROGRAMS)
def test_users_text_stays_in_its_comment(cli, ending):
    name = "a*\n#error x\r!\u2028\u202e coding: rot13 ??\\.toml"
    Path(name).write_text('moment = "1/(r+1)"\n[[warnings]]\ntext = "*/ \\n#error \\\\"')
    loaded, table = load(cli, ending, "--weight", name, "-n", "2")
    assert list(map(float, loaded)) == list(map(float, table))


@pytest.mark.parametrize("ending", ["c", "py", "R", "rs", "m"])
def test_overflow_is_infinity(cli, ending):
    loaded, _ = load(cli, ending, "--weight", "laguerre", "--alpha", "300", "-n", "1")
    assert list(map(float, loaded)) == [301, float("inf")]


def test_values_out_of_range_are_reported(cli):
    assert "outside the range of double" in cli("rule --weight laguerre --alpha 300 -n 2 --format c --digits 9").err
    cli("rule --weight laguerre --alpha 300 -n 2 --format fortran").refused(2, "overflows")


@pytest.mark.parametrize("form", ["c", "fortran", "python", "r", "julia", "matlab", "rust", "latex"])
def test_the_heading_remakes_the_file(cli, form):
    text = cli(f"rule --moment '1/(r+1)' -n 3 --format {form}").out
    assert "Guarantee: converged" in text and "Weight: moment 1/(r+1)" in text
    assert cli(text.split("Command: cgq ")[1].splitlines()[0]).out == text


def test_latex_compiles_alone_and_as_input(cli):
    need("pdflatex")
    cli(
        "rule --weight laguerre -n 50 --extra log -o t.tex",
        files={"d.tex": r"\documentclass{article}\begin{document}\input{t}\end{document}"},
    )
    assert shell("pdflatex -interaction=batchmode t.tex && pdflatex -interaction=batchmode d.tex").code == 0


@pytest.mark.parametrize(
    "request_",
    [
        "hermite -n 45 --digits 40",
        "legendre -n 41 --kind kronrod --extra scaled,log --scale 1e-200",
        "laguerre -n 2 --digits 3000",
    ],
)
@pytest.mark.parametrize("size", ["10pt", "11pt", "12pt"])
def test_latex_stays_on_the_page(cli, request_, size):
    need("pdflatex")
    page = rf"\documentclass[{size}]{{article}}\begin{{document}}\input{{t}}\end{{document}}"
    assert cli(f"rule --weight {request_} -o t.tex", files={"d.tex": page}).code == 0
    assert shell("pdflatex -draftmode -interaction=batchmode d.tex").code == 0
    assert "Overfull" not in Path("d.log").read_text()


@pytest.mark.parametrize(
    ("form", "digits", "warning"),
    [
        ("c", 17, ""),
        ("c", 18, "only 15"),
        ("c", 20, "18 of the 20"),
        ("fortran", 33, ""),
        ("fortran", 34, "33 of the 34"),
        ("python", 18, "15 of the 18"),
    ],
)
def test_a_type_is_credited_only_with_the_digits_it_keeps(cli, form, digits, warning):
    done = cli(f"rule --weight legendre -n 2 --format {form} --digits {digits}")
    assert warning in done.err and bool(done.err) == bool(warning)


@pytest.mark.parametrize("name", ["1a", "a b", "a;b", "_a", "a" * 41, "a\n"])
def test_a_bad_identifier_is_refused(cli, name):
    cli("rule --weight legendre -n 2 --format c --name", name).refused(2, "identifier")
