"""The special functions at random arguments, against mpmath: the value, its estimate and its ball. Takes a count."""

import random
import sys
from collections import Counter

import flint
import mpmath as mp
from formula.test_formula import TRUTHS, real, to_mp

from cgq import CgqError
from cgq.enclosure.balls import Balls, ends, to_ball
from cgq.formula.accuracy import approximate
from cgq.formula.values import Undecided

KINDS = {
    **dict.fromkeys(("besseli", "besselj", "besselk", "bessely"), ("parameter", "positive")),
    **dict.fromkeys(("dnorm", "pnorm", "plogis"), ("real",)),
    **dict.fromkeys(("pgamma", "pchisq"), ("positive", "shape")),
    **dict.fromkeys(("ellipk", "ellipe"), ("below one",)),
    "hyp1f1": ("parameter", "shape", "real"),
    "hyp2f1": ("parameter", "parameter", "shape", "below one"),
    "lambertw": ("positive",),
    "qnorm": ("share",),
    "pt": ("real", "shape"),
    "pbeta": ("share", "shape", "shape"),
}


def argument(kind, chance):
    """Return a number as a formula and in mpmath. Half of them are irrational."""
    size = f"{10 ** chance.uniform(*((-1, 2) if kind in ('parameter', 'shape') else (-12, 3.5))):.3g}"
    text, value = size, mp.mpf(size)
    if chance.random() < 0.5:
        text, value = f"({size}*pi/3)", value * mp.pi / 3
    elif kind == "parameter" and chance.random() < 0.5:
        text, value = f"({int(2 * value)}/2)", mp.mpf(int(2 * value)) / 2
    if kind in ("real", "parameter") and chance.random() < 0.5:
        return f"-{text}", -value
    if kind == "share":
        return chance.choice([(f"1/(1 + {text})", 1 / (1 + value)), (f"{text}/(1 + {text})", value / (1 + value))])
    return (f"1 - {text}", 1 - value) if kind == "below one" else (text, value)


def judge(seed):
    chance = random.Random(seed)
    name = chance.choice(sorted(KINDS))
    texts, values = zip(*(argument(kind, chance) for kind in KINDS[name]))
    text, true = f"{name}({', '.join(texts)})", mp.re(TRUTHS[name](*values))
    try:
        found = to_mp(approximate(real(text), 130))
        with flint.ctx.workprec(400):
            low, high = map(to_mp, ends(to_ball(real(text)(Balls()))))
    except CgqError, Undecided:
        return "refused", text
    slack = abs(true) * mp.mpf("1e-150")
    return "right" if abs(found - true) <= 1e-37 * abs(true) and low - slack <= true <= high + slack else "wrong", text


if __name__ == "__main__":
    mp.mp.dps, totals = 200, Counter()
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 2000):
        outcome, text = judge(seed)
        totals[outcome] += 1
        if outcome != "right":
            print(f"{outcome}: {text}", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    sys.exit(totals["wrong"] > 0)
