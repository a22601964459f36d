"""Verify random tables in several variables, true and with a slip. Arguments: how many, and the first seed."""

import sys

from random_cubature import check

if __name__ == "__main__":
    wanted, first = map(int, [*sys.argv[1:], *("400", "0")[len(sys.argv) - 1 :]])
    named = wrong = 0
    for seed in range(first, first + wanted):
        try:
            named += check(seed)
        except AssertionError:
            wrong += 1
            print(f"seed {seed}: a wrong verdict", flush=True)
    print(f"{wanted} tables, each true and with a slip: {wrong} wrong verdicts; {named} slips named")
    sys.exit(wrong > 0)
