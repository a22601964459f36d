"""The proof for densities, apart from the engine on random ones, and with it on the catalogue.

Takes a count of random densities and a first seed.
"""

import sys
import time
from collections import Counter
from functools import partial

import mpmath as mp
from cpu_limit import OutOfTime, cpu_limit
from enclosure.test_proof_bounds import check_formula
from known_moments import FAMILIES
from proof.test_proof_density import assert_holds, integrand
from random_densities import random_case

import cgq
from cgq.proof.density.proved_integrals import enclose_integrals
from cgq.weights.named import catalogue

BITS = 150
SLOW_SECONDS, MOST_SECONDS = 5, 60


def enclosures(case, text):
    """Every moment lies in its ball, and the even ones, which do not cancel, have the bits asked for."""
    balls = enclose_integrals(integrand(text, " ".join(case.support)), 2 * case.n, BITS).values
    with mp.workdps(200):
        for r, ball in enumerate(balls):
            assert_holds(ball, case.moment(r), None if r % 2 else BITS)


def same_table(name, plain, **options):
    tables = (cgq.rule(name, 6, parameters=FAMILIES[name].typical, **given) for given in (plain, options))
    assert next(tables).columns == next(tables).columns


def checks(seeds):
    for name in FAMILIES:
        if "density" in catalogue.find(name).formulas:
            yield f"{name}, whole", partial(same_table, name, {}, method="stieltjes", certify=True)
            cut = "1.1" if name in ("pareto", "frechet") else "0.4"
            for support in (("-inf", cut), (cut, "inf")):
                yield (
                    f"{name} on {support}",
                    partial(same_table, name, {"support": support}, support=support, certify=True),
                )
    for seed in seeds:
        case = random_case(seed)
        text = case.spellings[seed % len(case.spellings)]
        yield f"seed {seed}: {text} on {case.support}", partial(enclosures, case, text)
        yield f"the bounds on formula {seed}", partial(check_formula, seed)


def sweep(seeds):
    totals, times = Counter(), []
    for label, check in checks(seeds):
        start, outcome, reason = time.process_time(), "right", ""
        try:
            with cpu_limit(MOST_SECONDS):
                check()
        except OutOfTime:
            outcome = "given up"
        except cgq.CgqError as error:
            outcome, reason = "refused", " ".join(str(error).splitlines()[:2])
        except AssertionError as error:
            outcome, reason = "wrong", str(error)
        times.append(time.process_time() - start)
        totals[outcome] += 1
        if outcome != "right" or times[-1] > SLOW_SECONDS:
            print(f"{outcome} in {times[-1]:.1f} s, {label}: {reason}", flush=True)
    times.sort()
    print(f"{len(times)} checks: " + ", ".join(f"{count} {outcome}" for outcome, count in totals.items()))
    print(f"CPU seconds a check: median {times[len(times) // 2]:.2f}, most {times[-1]:.1f}")
    return totals


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :]]
    sys.exit(sweep(range(first, first + count))["wrong"] > 0)
