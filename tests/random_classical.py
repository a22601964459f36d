"""Random classical rules, each found by the march, by the O(n^2) solver, and by the march with its proof."""

import random
from unittest.mock import patch

import cgq
from cgq.engine.problems import classical_route
from cgq.errors import CgqError


def positive(draw):
    """Return a positive number: ordinary, irrational, tiny or huge."""
    return draw.choice(
        [
            f"{draw.randint(1, 8)}/2",
            f"{draw.uniform(0.05, 60):.3f}",
            f"pi/{draw.randint(1, 9)}",
            f"1e-{draw.randint(1, 40)}",
            f"1e{draw.randint(2, 6)}",
            f"1e{draw.randint(7, 60)}",
        ]
    )


def case(seed, largest):
    """Return the arguments of `cgq.rule`."""
    draw = random.Random(seed)
    n, p, q = draw.randint(4, largest), positive(draw), positive(draw)
    enough = f"{2 * n - 1} + {draw.choice(['1e-3', '1', 'pi', '77', '1e4', '1e30'])}"
    name, parameters, ends = draw.choice(
        [
            *((name, {}, 2) for name in ("legendre", "chebyshev-t", "chebyshev-u", "uniform")),
            *((name, {}, 0) for name in ("hermite", "normal")),
            *[("jacobi", {"alpha": f"{p} - 1", "beta": f"{q} - 1"}, 2), ("beta", {"a": p, "b": q}, 2)] * 2,
            ("gegenbauer", {"alpha": f"{p} - 1/2"}, 2),
            ("laguerre", {"alpha": f"{p} - 1"}, 1),
            ("gamma", {"shape": p}, 1),
            ("chi-squared", {"df": p}, 1),
            ("exponential", {}, 1),
            ("student-t", {"df": enough}, 0),
            ("f", {"df1": p, "df2": f"2 * ({enough})"}, 1),
            ("inverse-gamma", {"shape": enough}, 1),
            ("pareto", {"shape": enough}, 1),
        ]
    )
    options = {
        "kind": draw.choice(["gauss", "radau", "lobatto"][: ends + 1]),
        "digits": draw.choice([None, None, None, 5, 25, 60, 150]),
        "normalize": name in ("jacobi", "laguerre") or draw.random() < 0.2,
    }
    if draw.random() < 0.3:
        options |= {"loc": draw.choice(["1", "-1/3", "e", "1e9"]), "scale": draw.choice(["-1", "pi", "1e-9"])}
    if draw.random() < 0.2:
        options["extra"] = "log"
    return {"weight": name, "n": n, **parameters, **options}


def marching(march):
    """Send every classical rule by the march, or none."""
    return patch.object(classical_route, "fewest_nodes", lambda *_: 4 if march else 10**9)


def outcome(seed, largest):
    """Return `same`, `refused`, or what is wrong."""
    arguments, tables = case(seed, largest), []
    for march, certify in ((False, False), (True, False), (True, True)):
        try:
            with marching(march):
                rule = cgq.rule(**arguments, certify=certify)
            tables.append((dict(rule.columns), rule.degree, rule.weight.mass))
        except CgqError as error:
            tables.append(type(error))
    if tables[0] != tables[1]:
        return "wrong: only one refuses" if type in map(type, tables[:2]) else "wrong: the march differs"
    if isinstance(tables[0], type):
        return "refused"
    return "same" if tables[1] == tables[2] else "not proved" if isinstance(tables[2], type) else "wrong: the proof"
