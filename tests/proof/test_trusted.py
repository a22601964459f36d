"""docs/proof.md lists the code that a proved result rests on. A traced run must use all of it, and nothing else."""

import re
import sys
from pathlib import Path

from conftest import ROOT

from cgq.weights.named import catalogue, definition

PACKAGE = ROOT / "cgq"
SECTION = (ROOT / "docs/proof.md").read_text(encoding="utf-8").partition("## What is trusted")[2]
ONLY_SUGGEST = {
    *("climb", "route_for", "Route.step_one", "classical_for", "survey", "approximate", "Evaluator.values"),
    *("Route.for_moments", "Route.warnings", "Stieltjes.finite_moments", "RuleProblem.evaluate_at_nodes"),
    *("Options.fixed", "Table.completed", "cores", "check_product", "check_sparse", "check_domain"),
    *("approach", "GaussSums.__init__", "GaussSums.table", "GaussSums.caveats"),
    *("diagnose", "announce", "support_warnings", "of_axis", "of_table", "negative_place", "check_monotone"),
}
"""The results of these are guesses that the proof checks, limits on the work, or messages. They are not traced."""
DATA = {"data.txt": "1\n2\n3\n4\n", "table.txt": "0 1\n1 2\n2 0\n"}
DATA["long.txt"] = "".join(f"{x} {x % 3}\n" for x in range(10))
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
    "moments --tabulated long.txt --times 'exp(-x)' --count 1",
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
    "rule --cumulant 1 --copies 2 --plus uniform -n 2",
    "rule --weight exponential --via uniform -n 2 --map 'x^2' --jacobian",
    "rule --weight 'exponential + point(at=9)/100' --bins 2 -n 1",
    "rule --samples data.txt --split 2 -n 1",
    "grid --axis uniform --dim 2 -n 2 --copula '1;0.5,1'",
    "moments --weight gumbel --count 4 --loc 1",
    "moments --moment 'pt(r, 3) + besselk(r, 2)' --count 2",
    "rule --weight 'normal(mean=1) + normal(mean=-1)' -n 3",
    "grid --domain triangle --vertices '-1,0;1,0;0,1' --degree 3 --extra log --digits 1",
    "grid --domain ball --degree 4",
    "grid --axis hermite --axis legendre -n 3 --digits 1",
]


def listed():
    """Read rows such as | `engine/` | `measure.py`, `fields.py` | ...; a row without files stands for its folder."""
    for folder, files in re.findall(r"^\| `([\w/.]+/)` \|([^|]*)\|", SECTION, re.MULTILINE):
        yield from ((PACKAGE / folder / name).resolve() for name in re.findall(r"`([\w/.]+)`", files) or [""])


class Trace:
    """Records the files whose functions run, but for those that an import or one of ONLY_SUGGEST runs."""

    def __init__(self):
        self.files, self._paused = set(), False

    def __call__(self, frame, event, _):
        if self._paused:
            return None
        if frame.f_code.co_qualname in ONLY_SUGGEST or frame.f_code.co_name == "<module>":
            self._paused, frame.f_trace_lines = True, False
            return self._resume
        self.files.add(frame.f_code.co_filename)
        return None

    def _resume(self, frame, event, _):
        self._paused = event != "return"
        return self._resume


def test_a_proof_runs_all_the_listed_code_and_no_other(cli):
    trace, outer = Trace(), sys.gettrace()
    for remembered in (definition.read_definition, catalogue._keys):
        remembered.cache_clear()
    for line in LINES:
        sys.settrace(trace)
        try:
            done = cli(line, "--certify", "--format", "json", files=DATA)
        finally:
            sys.settrace(outer)
        assert done.json["guarantee"] == "proved", line
    ran, trusted = {path for path in map(Path, trace.files) if path.is_relative_to(PACKAGE)}, set(listed())
    unlisted = {path for path in ran if not any(map(path.is_relative_to, trusted))}
    unused = {entry for entry in trusted if not any(path.is_relative_to(entry) for path in ran)}
    assert [sorted(str(path.relative_to(PACKAGE)) for path in paths) for paths in (unlisted, unused)] == [[], []]
