"""The proof runs no code but what docs/proof.md lists as trusted, and so takes no decision in floating point."""

import re
import sys
from pathlib import Path

import pytest
from conftest import ROOT

from cgq.formula.judge import Judge
from cgq.grids.settle import Settling
from cgq.integrals.parts import Parts
from cgq.proof import certify

PACKAGE = ROOT / "cgq"
SECTION = (ROOT / "docs/proof.md").read_text(encoding="utf-8").partition("## What is trusted")[2]
LINES = [
    "rule --weight scaled-chi --m 7 -n 4 --loc pi --scale -1/3 --normalize --extra scaled,log",
    "rule --weight legendre -n 7 --kind kronrod",
    "rule --weight jacobi --alpha 1/2 --beta pi -n 4 --kind lobatto",
    "rule --weight triangular --mode 1/2 -n 3 --extra scaled",
    "rule --weight uniform -n 2 --scale 5 --digits 1 --loc 1e-9",
    "rule --weight binomial --trials 2 --p 1/2 -n 3 --digits 1",
    "rule --weight poisson --mean 2 --scale pi --support pi 5*pi -n 2 --kind radau",
    "rule --samples data.txt --support 'sqrt(2)' '3+exp(-3000)' -n 2",
    "rule --tabulated table.txt --support 0.1 'sqrt(2)' -n 2",
    "rule --weight normal --kind patterson --stages 1,3,9 --digits 1",
    "grid --axis normal --axis 'poisson(mean=2)' --degree 5 --mean 1,0 --cov '1,0.5;0.5,1' --digits 1",
    "rule --weight jacobi --alpha 1/2 --beta pi -n 100 --kind lobatto",
    "rule --density 'abs(x^2-2)^-0.5*erfc(x)' --support 0 inf -n 2 --normalize --extra scaled",
    "recurrence --weight normal --support -1 pi -n 2 --loc 1",
    "moments --density 'cos(x)' --support -pi/2 pi/2 --count 3",
    "recurrence --weight half-hermite -n 34",
    "rule --weight 'normal(support=(0, 1), normalize=true)/2 + point(at=pi)' -n 2 --map 'exp(x)'",
    "rule --weight poisson --mean 2 --times 'exp(-x)' -n 2",
    "polynomials --weight legendre --interval 0 pi --times 'pi - x' -n 3 --form orthonormal",
    "recurrence --weight rys --t 2 -n 3",
    "integrate --weight 'normal + poisson(mean=2)' --g '(x < 1/2) * exp(x)' --tol 1e-6 --max-n 1",
    "integrate --tabulated table.txt --g 'sqrt(x)' --tol 1e-6 --max-n 1",
    "moments --weight gumbel --count 4 --loc 1",
    "moments --moment 'pt(r, 3) + besselk(r, 2)' --count 2",
]


def trusted():
    """Read rows such as | `engine/` | `measure.py`, `fields.py` | ...; a row without files stands for its folder."""
    for folder, files in re.findall(r"^\| `([\w/]+/)` \|([^|]*)\|", SECTION, re.MULTILINE):
        yield from ((PACKAGE / folder / name).resolve() for name in re.findall(r"`([\w/.]+)`", files) or [""])


def test_the_listed_files_exist():
    assert len(paths := list(trusted())) > 5 and all(path.exists() for path in paths)


@pytest.mark.parametrize("line", LINES)
def test_the_proof_and_its_judge_run_only_trusted_code(cli, monkeypatch, line):
    files = set()

    def watched(function):
        def call(*arguments, **options):
            outer = sys.getprofile()
            sys.setprofile(lambda frame, event, _: event == "call" and files.add(frame.f_code.co_filename))
            try:
                return function(*arguments, **options)
            finally:
                sys.setprofile(outer)

        return call

    data = {"data.txt": "1\n2\n3\n4\n", "table.txt": "0 1\n1 2\n2 0\n"}
    cli(line, "--certify", files=data)  # importing a module is not running it
    monkeypatch.setattr(certify, "certify", watched(certify.certify))
    monkeypatch.setattr(Parts, "__call__", watched(Parts.__call__))
    monkeypatch.setattr(Judge, "settle", watched(Judge.settle))
    monkeypatch.setattr(Settling, "table", watched(Settling.table))
    assert cli(line, "--certify", "--format", "json").json["guarantee"] == "proved"
    ran = {path for path in map(Path, files) if path.is_relative_to(PACKAGE)}
    assert PACKAGE / "proof/certify.py" in ran
    assert {str(path.relative_to(PACKAGE)) for path in ran if not any(map(path.is_relative_to, trusted()))} == set()
