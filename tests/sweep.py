"""Check every family at every extreme parameter against mpmath, by every route. Run by `make sweep`."""

import sys
import time

from families import FAMILIES
from reference import assert_rule

import cgq

SIZES = (1, 2, 5, 12)
ROUTES = {
    "auto": {},
    "30 digits": {"digits": 30},
    "chebyshev": {"method": "chebyshev"},
    "determinants": {"method": "determinants"},
    "certify": {"certify": True},
    "stieltjes": {"method": "stieltjes"},
}
DISCRETE = ("poisson", "binomial", "negative-binomial", "discrete-uniform")


def main(names):
    tried = wrong = refused = 0
    for name in names or FAMILIES:
        family = FAMILIES[name]
        for parameters in [family.typical, *family.extreme_parameters()]:
            for n in SIZES:
                checked = {}
                for route, options in ROUTES.items():
                    if route == "stieltjes" and name in DISCRETE:
                        continue
                    tried += 1
                    case, start = f"{name} {parameters} n={n} {route}", time.perf_counter()
                    try:
                        rule = cgq.rule(name, n, parameters=parameters, **options)
                        if (seconds := time.perf_counter() - start) > 3:
                            print(f"slow     {case}: {seconds:.1f} s", flush=True)
                        if checked.get(rule.digits) != rule.columns:
                            assert_rule(rule, family.moments(parameters), start=60)
                            checked[rule.digits] = rule.columns
                    except cgq.CgqError as error:
                        refused += 1
                        print(f"refused  {case}: {str(error).splitlines()[0]}", flush=True)
                    except AssertionError as error:
                        wrong += 1
                        print(f"WRONG    {case}: {error}", flush=True)
    print(f"{tried} tables: {wrong} wrong, {refused} refused")
    return wrong


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) > 0)
