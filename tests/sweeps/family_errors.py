"""A family's stated error must hold at random points. The argument is the number of points for each family."""

import sys
import warnings

from family_truth import worst_error

import cgq

CASES = [
    ({"weight": "scaled-chi"}, 9, {"m": (0.01, 1e5)}),
    ({"weight": "rys"}, 4, {"t": (0, 200)}),
    ({"weight": "skew-normal"}, 4, {"a": (-10, 10)}),
    ({"weight": "lognormal"}, 6, {"sigma": (0.05, 2)}),
    ({"weight": "poisson"}, 8, {"mean": (1e-25, 50)}),
    ({"weight": "laguerre"}, 6, {"alpha": (-0.99, 150)}),
    ({"weight": "student-t"}, 3, {"df": (5.01, 1000)}),
    ({"weight": "weibull"}, 4, {"shape": (0.2, 20)}),
    ({"weight": "binomial", "trials": 30}, 6, {"p": (0.001, 0.999)}),
    ({"weight": "jacobi", "beta": 1, "kind": "lobatto"}, 6, {"alpha": (-0.9, 30)}),
    ({"weight": "normal(loc=-d) + normal(loc=2*d)"}, 4, {"d": (0, 5)}),
    ({"weight": "beta"}, 3, {"a": (0.2, 10), "b": (1, 5)}),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", cgq.CgqWarning)
    count, failures = int(sys.argv[1]) if sys.argv[1:] else 100, 0
    for options, n, over in CASES:
        for rtol in (1e-13, 1e-7):
            family = cgq.family(n=n, over=over, rtol=rtol, **options)
            worst = worst_error(family, count, **options)
            failures += worst > family.error
            print(f"{family!r}; met {worst:.1e}{' FAILED' * int(worst > family.error)}", flush=True)
    sys.exit(int(failures > 0))
