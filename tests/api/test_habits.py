"""What users of numpy and notebooks expect of the Python functions."""

import math
import pickle
import warnings

import numpy as np
import pytest

import cgq
from cgq.api.calling import in_keywords
from cgq.engine.problems.rule_problem import RuleProblem
from cgq.options import options_of
from cgq.tables.request import Request


def test_warnings_are_issued_at_the_callers_line():
    with pytest.warns(cgq.CgqWarning) as caught:
        rule = cgq.rule(moment="0^r + pi^r", n=2)
    assert [(str(one.message), one.filename) for one in caught] == [(rule.warnings[0], __file__)]
    with warnings.catch_warnings(action="error"):
        cgq.rule("normal", 3)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Use -n 2, or cut with --support LO HI.", "Use n=2, or cut with support=(LO, HI)."),
        ("Use --kind averaged, which exists", "Use kind='averaged', which exists"),
        ("--max-bits caps it, and --normalize does not", "max_bits caps it, and normalize=True does not"),
        ("Use -n 9 --stages 1,3,9.", "Use n=9 stages=[1,3,9]."),
        ("Add --break 0.5 or --fixed 1/3", "Add breaks=[0.5] or fixed='1/3'"),
        ("--support needs LO below HI", "support needs LO below HI"),
        ("the weight's 'a --b' and 2^-n\n  x --kind y", "the weight's 'a --b' and 2^-n\n  x --kind y"),
    ],
)
def test_messages_in_keywords(message, expected):
    assert in_keywords(message, options_of(Request)) == expected


def test_a_refusal_names_keywords_and_keeps_its_facts():
    with pytest.raises(cgq.NoRuleError, match=r"Use n=2, .*support=\(LO, HI\)") as caught:
        cgq.rule("student-t", 3, df=5)
    assert caught.value.largest == 2


def test_a_result_shows_its_answer():
    assert "0.6179114221889527" in repr(cgq.integrate("normal", "x < 0.3", tol=1e-10)).splitlines()[0]
    rule = cgq.rule("legendre", 100)
    assert len(repr(rule).splitlines()) == 13 and rule.columns["node"][-1] in repr(rule)
    page = cgq.rule(density="x < 1", support=(0, 2), n=1)._repr_html_()
    assert "x &lt; 1" in page and "<td>0.5</td>" in page


def test_frames():
    frame = cgq.recurrence("laguerre", 3).to_frame()
    assert frame.to_dict("list") == {"k": [0, 1, 2], "alpha": [1, 3, 5], "beta": [1, 1, 4]}
    assert [dtype.kind for dtype in frame.dtypes] == ["i", "f", "f"]
    assert list(cgq.grid("normal", 2, dim=2).to_frame()) == ["x1", "x2", "weight"]


def test_a_grid_takes_a_vectorized_g_and_still_a_plain_one():
    grid, sizes = cgq.grid("normal", 12, dim=2), []

    def g(x, y):
        sizes.append(x.size)
        return np.exp(x / 2) * y**2

    assert grid.integrate(g) == pytest.approx(math.exp(1 / 8), rel=1e-13) and sum(sizes) < 150 and len(sizes) < 6
    assert grid.integrate(lambda x, y: np.array([x * x, y**4])) == pytest.approx([1, 3], rel=1e-13)
    assert grid.integrate(lambda x, y: math.exp(x / 2)) == pytest.approx(math.exp(1 / 8), rel=1e-13)
    mixes_points = lambda x, y: np.sum([x * x, y * y]) * x * x  # noqa: E731
    assert grid.integrate(mixes_points) == pytest.approx(4, rel=1e-13)
    with pytest.raises(cgq.InputError, match="axis last"):
        grid.integrate(lambda x, y: np.c_[x, y], vectorized=True)


def test_the_lower_levels_wait_for_the_diagnostics(monkeypatch):
    filled, fill = [], RuleProblem.fill
    monkeypatch.setattr(RuleProblem, "fill", lambda self, *rest: filled.append(rest[0].bits) or fill(self, *rest))
    rule = cgq.rule("scaled-chi", 17, m=160)
    assert filled == [273, 307]
    assert [level.bits for level in pickle.loads(pickle.dumps(rule)).diagnostics.levels] == [171, 205, 239, 273, 307]
    assert len(filled) == 5


def test_a_moment_function_is_not_called_after_the_rule_is_returned():
    scale = 1
    rule = cgq.rule(moment=lambda r: scale**r * math.factorial(r), n=2)
    scale = 2
    assert float(rule.diagnostics.levels[0].columns["node"][0]) == rule.nodes[0]
