"""Densities in doubles, against the catalogue: no table may claim more digits than it has. Takes a count.

So many are scipy's at random parameters, and as many again are scaled by numbers from 1e-320 to 1e300.
"""

import random
import sys
import warnings
from collections import Counter

from random_estimates import judge_scale, right_digits
from scipy import stats

import cgq

LAWS = (
    *("norm", "expon", "gamma", "beta", "chi", "chi2", "lognorm", "weibull_min", "weibull_max", "t", "f", "logistic"),
    *("laplace", "gumbel_r", "rayleigh", "invgamma", "lomax", "skewnorm", "invgauss", "rice", "nakagami", "gennorm"),
    *("fisk", "burr12", "ncx2", "gengamma", "powerlaw", "rdist"),
)


def judge_law(seed):
    """Return what became of one case, and which it is if that is worth a look."""
    chance = random.Random(seed)
    family = getattr(stats, chance.choice(LAWS))
    shapes = [round(10 ** chance.uniform(-0.7, 1.7), 2) for _ in range(family.numargs)]
    loc, scale = chance.choice((0, 0, 0.25, -30)), 2.0 ** chance.randint(-6, 12)
    law, n = family(*shapes, loc, scale), chance.choice((1, 3, 8, 20))
    case = f"{family.name}{(*shapes, loc, scale)} n={n}"
    try:
        truth = cgq.rule(law, n, digits=25)
    except cgq.NoRuleError:
        truth = None
    try:
        rule = cgq.rule(density=law.pdf, support=law.support(), n=n, digits=20)
    except cgq.CgqError as error:
        return ("rightly refused", "") if truth is None else ("refused", f"{case}: {str(error).splitlines()[0]}")
    if not rule.reliable_digits:
        return "no digits claimed", case
    right = right_digits(rule, truth) if truth else 0
    return ("honest", "") if rule.reliable_digits <= right else ("wrong", f"{case}: {rule.reliable_digits} > {right}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", cgq.CgqWarning)
    wrong = 0
    for name, judge in (("scipy's laws", judge_law), ("scales", judge_scale)):
        totals = Counter()
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 250):
            outcome, detail = judge(seed)
            totals[outcome] += 1
            if detail and outcome != "honest" and (outcome, judge) != ("refused", judge_scale):  # as underflow must be
                print(f"{outcome}: {detail}", flush=True)
        print(f"{name}:", ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
        wrong += totals["wrong"]
    sys.exit(wrong > 0)
