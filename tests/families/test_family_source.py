"""`cgq family`, and its functions compiled and run."""

import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import need, shell

import cgq
from cgq.output import family_source

C = """#include <stdio.h>
#include "q.c"
int main(void) {{
    double x[q_n], w[q_n];
    int info = q_rule({point}, x, w);
    if (info) printf("outside %d", isnan(x[0]) != 0);
    else for (int i = 0; i < 2 * q_n; i++) printf("%.17g\\n", i < q_n ? x[i] : w[i - q_n]);
    return 0;
}}
"""
FORTRAN = """use q_family
real(8) :: x(q_n), w(q_n)
integer :: info
call q_rule({point}, x, w, info)
if (info == 1 .and. x(1) /= x(1)) print *, "outside"
if (info == 0) print "(es27.17e3)", x, w
end
"""
PROGRAMS = {
    "c": ("gcc", "c", "gcc -std=c99 -Wall -Wextra -pedantic -Werror main.c -lm && ./a.out", C),
    "fortran": ("gfortran", "f90", "gfortran -std=f2008 -Wall -Werror -fcheck=all q.f90 main.f90 && ./a.out", FORTRAN),
    "python": ("sh", "py", f"'{sys.executable}' -S main.py", "from q import *\nprint(*sum(q_rule({point}), []))"),
    "r": ("Rscript", "R", "Rscript main.R", 'source("q.R")\ncat(sprintf("%.17g", unlist(q_rule({point}))))'),
}


def run(language, family, *point):
    tool, ending, command, main = PROGRAMS[language]
    need(tool)
    Path(f"q.{ending}").write_text(family_source.write(family, language, "q"))
    literals = [f"{value}d0" if language == "fortran" else str(value) for value in point]
    Path(f"main.{ending}").write_text(main.format(point=", ".join(literals)))
    return shell(command)


@pytest.fixture(scope="module")
def one():
    """It has several patches, a node that is 0 and a parameter named like a keyword."""
    family = cgq.family("normal(scale=lambda)", 3, over={"lambda": (1e-40, 1)})
    assert len(family.contents.patches) > 1
    return family


@pytest.fixture(scope="module")
def two():
    """Its parameters differ only in case, and are named like the functions' own variables."""
    family = cgq.family(moment="exp(P)*(p*P + p^2)^r", n=1, over={"p": (-1, 1), "P": (100, 180)})
    assert len(family.contents.patches) > 1
    return family


@pytest.mark.parametrize("language", PROGRAMS)
def test_the_functions_give_the_rule(language, one, two):
    root = 0.7 * 3**0.5
    for family, point, truth in (
        (one, [0.7], [-root, 0, root, 1 / 6, 2 / 3, 1 / 6]),
        (two, [-0.5, 170.0], [-84.75, np.exp(170)]),
    ):
        done = run(language, family, *point)
        assert list(map(float, done.out.split())) == pytest.approx(truth, rel=1e-13, abs=0), done.err
    done = run(language, two, 0.0, 181.0)
    assert "outside" in done.out + done.err


def test_the_command_writes_what_python_saves(cli):
    cgq.family("beta", 2, over={"a": (1, 1.5)}, b=2).save("saved.json")
    done = cli("family --weight beta --over a 1 3/2 --b 2 -n 2 -v")
    assert done.out == Path("saved.json").read_text()
    assert "true rules" in done.err and "estimated in doubles" in done.err


def test_the_heading_remakes_the_file(cli):
    assert cli("family --moment 'c^r' --over c -1 1 -n 1 --rtol 1e-9 -o f.py").code == 0
    text = Path("f.py").read_text()
    assert "Guarantee: estimated" in text and "def moment_rule(c):" in text
    assert cli(text.split("Command: cgq ")[1].splitlines()[0]).out == text


def test_a_weight_file_may_be_a_pipe():
    done = shell("cgq family --weight - --over c 1 2 -n 1 -o f.json", input='moment = "c^r"\n[parameters.c]')
    assert done.code == 0 and cgq.Family.load("f.json")(c=1.5)[0] == pytest.approx([1.5], rel=1e-13)


def test_other_formats_are_refused(cli):
    cli("family --weight normal --over sd 1 2 -n 1 -o f.csv").refused(2, "not written as csv")
