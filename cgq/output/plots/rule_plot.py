"""A picture of a rule: the weight function, the nodes and weights, and the ladder's convergence."""

import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median
from typing import TYPE_CHECKING, Any

from cgq.errors import InputError
from cgq.output.plots.canvas import log_size, powers_of_ten, set_title
from cgq.tables.results import Rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLUE, _ORANGE = "#1f6fb2", "#d9691e"
_CURVE_POINTS = 600
"""About one for each pixel of the panel's width."""
_LOG_AXIS_FROM = 1e5
"""The ratio of the largest node to the smallest."""


def picture(rule: Rule, figure: Figure) -> None:
    nodes = rule.nodes
    if not all(abs(x) < 1e300 for x in nodes) or not all(abs(w) < 1e300 for w in rule.weights):
        raise InputError("the rule is beyond the range of doubles, and cannot be plotted.\nUse --normalize or --scale.")
    axes = figure.subplot_mosaic([["top", "top"], ["tails", "ladder"]], height_ratios=(3, 2))
    set_title(figure, f"{rule.n}-node {rule.kind} rule for {rule.describe()}")
    logarithmic = nodes[0] > 0 and nodes[-1] > _LOG_AXIS_FROM * nodes[0] and nodes[-1] > 100 * median(nodes)
    _rule(axes["top"], rule, logarithmic)
    _tails(axes["tails"], rule, logarithmic)
    _ladder(axes["ladder"], rule)


def _grid(nodes: Sequence[float], logarithmic: bool) -> list[float]:
    """Return places for the curve: dense where the nodes are, and a little beyond them."""
    margin = 0.06 * (nodes[-1] - nodes[0]) or abs(nodes[0]) or 1.0
    ends = [nodes[0] / 100, *nodes, 3 * nodes[-1]] if logarithmic else [nodes[0] - margin, *nodes, nodes[-1] + margin]
    steps = max(1, _CURVE_POINTS // len(ends))
    shares = [step / steps for step in range(steps)]
    return [a * (b / a) ** t if logarithmic else a + (b - a) * t for a, b in pairwise(ends) for t in shares]


def _rule(axes: Any, rule: Rule, logarithmic: bool) -> None:
    lowest, highest = 1.08 * min(0, *rule.weights), 1.08 * max(rule.weights) or 1
    axes.vlines(rule.nodes, 0, rule.weights, color=_ORANGE, linewidth=1)
    axes.plot(rule.nodes, rule.weights, "o", color=_ORANGE, markersize=4 if rule.n < 80 else 1.5, clip_on=False)
    axes.set(xlabel="x", xscale="log" if logarithmic else "linear", ylim=(lowest, highest))
    axes.set_ylabel("weight", color=_ORANGE)
    outline = rule.outline()
    places = _grid(rule.nodes, logarithmic)
    if atoms := outline.atoms(places[0], places[-1]):
        axes.plot(*zip(*atoms), "s", color=_BLUE, markersize=4, markerfacecolor="none", label="the law's masses")
        axes.set_ylim(lowest, 1.08 * max(*rule.weights, *(mass for _, mass in atoms)))
        axes.legend(frameon=False)
    heights = [outline.density(x) for x in places]
    if any(height > 0 for height in heights):
        curve = axes.twinx()
        curve.plot(places, heights, color=_BLUE, linewidth=1.5)
        curve.fill_between(places, heights, color=_BLUE, alpha=0.08)
        top = 1.08 * _top(heights, [outline.density(x) for x in rule.nodes])
        curve.set_ylim(top * lowest / highest, top)  # so that the two scales share their zero
        curve.set_ylabel("weight function f(x)", color=_BLUE)


def _top(heights: list[float], at_nodes: list[float]) -> float:
    """Return the curve's highest point; but a singularity, where it ends, must not flatten the rest."""
    top, index = max((height, i) for i, height in enumerate(heights) if height > 0)
    ends_there = not all(height > 0 for height in heights[max(index - 1, 0) : index + 2])
    others = sorted(height for height in at_nodes if height > 0)[:-1]
    return min(top, 3 * others[-1]) if ends_there and len(others) > 3 else top


def _tails(axes: Any, rule: Rule, logarithmic: bool) -> None:
    points = [(x, log_size(w), w[0] == "-") for x, w in zip(rule.nodes, rule.columns["weight"]) if Decimal(w)]
    powers = [power for _, power, _ in points]
    axes.plot(*zip(*((x, power) for x, power, negative in points if not negative)), "o", color=_ORANGE, markersize=3)
    if below := [(x, power) for x, power, negative in points if negative]:
        axes.plot(*zip(*below), "x", color=_BLUE, markersize=5, label="negative")
        axes.legend(loc="lower center")
    axes.set(title="Weights on a log scale", xlabel="x", xscale="log" if logarithmic else "linear")
    axes.set_ylim(
        math.floor(min(powers) - 0.04 * (max(powers) - min(powers)) - 0.05),
        math.ceil(max(powers) + 0.04 * (max(powers) - min(powers)) + 0.05),
    )
    powers_of_ten(axes.yaxis)


def _ladder(axes: Any, rule: Rule) -> None:
    levels, drawn = rule.diagnostics.levels, []
    for label, colour, texts in (
        ("nodes (largest)", _BLUE, [level.max_node_diff for level in levels]),
        ("weights (sum)", _ORANGE, [level.sum_weight_diff for level in levels]),
    ):
        points = [(level.bits, log_size(text)) for level, text in zip(levels, texts) if text and Decimal(text)]
        if points:
            axes.plot(*zip(*points), "o-", color=colour, markersize=4, label=label)
            drawn += [power for _, power in points]
    axes.set(title=f"Change from the level below ({rule.guarantee})", xlabel="bits")
    axes.set_xlim(levels[0].bits - 10, levels[-1].bits + 10)
    if len(levels) <= 6:
        axes.set_xticks([level.bits for level in levels])
    if drawn:
        axes.set_ylim(math.floor(min(drawn)) - 2, math.ceil(max(drawn)) + 2)
        powers_of_ten(axes.yaxis)
        axes.legend(frameon=False)
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "the levels agree exactly", ha="center", transform=axes.transAxes)
