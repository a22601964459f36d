"""Check every named weight at extreme parameters against mpmath, by every route.

Arguments: how many pairs of parameters and size to draw for each weight, by default all; and which weights.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from random import Random

from cpu_limit import OutOfTime, cpu_limit
from known_moments import FAMILIES
from reference import assert_rule

import cgq
from cgq.weights.named import catalogue

SIZES = (1, 2, 5, 12)
ROUTES = {
    "auto": {},
    "30 digits": {"digits": 30},
    "chebyshev": {"method": "chebyshev"},
    "determinants": {"method": "determinants"},
    "certify": {"certify": True},
    "stieltjes": {"method": "stieltjes"},
}
NEEDS = {"chebyshev": "moment", "determinants": "moment", "stieltjes": "density"}
MOST_SECONDS = 10


def sweep(name, most):
    """Return the outcome of each table of one family."""
    family, outcomes = FAMILIES[name], Counter()
    routes = [route for route in ROUTES if route not in NEEDS or NEEDS[route] in catalogue.find(name).formulas]
    cases = list(product([family.typical, *family.extreme_parameters()], SIZES))
    for parameters, n in Random(name).sample(cases, most) if most and most < len(cases) else cases:
        checked = {}
        for route in routes:
            outcome, reason = "right", ""
            try:
                with cpu_limit(MOST_SECONDS):
                    rule = cgq.rule(name, n, parameters=parameters, **ROUTES[route])
                if checked.get(rule.digits) != rule.columns:
                    assert_rule(rule, family.moments(parameters), start=60)
                    checked[rule.digits] = rule.columns
            except cgq.CgqError as error:
                outcome, reason = f"refused ({route})", str(error).splitlines()[0]
            except OutOfTime:
                outcome, reason = f"slow ({route})", f"over {MOST_SECONDS} s"
            except AssertionError as error:
                outcome, reason = "wrong", str(error)
            outcomes[outcome] += 1
            if reason:
                print(f"{outcome}: {name} {parameters} n={n} {route}: {reason}", flush=True)
    return outcomes


def summary(outcomes):
    return ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())


if __name__ == "__main__":
    most = next((int(word) for word in sys.argv[1:] if word.isdecimal()), None)
    names = [word for word in sys.argv[1:] if not word.isdecimal()] or FAMILIES
    with ProcessPoolExecutor() as pool:
        totals = sum(pool.map(partial(sweep, most=most), names), Counter())
    print(summary(totals))
    sys.exit(totals["wrong"] > 0)
