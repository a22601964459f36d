"""`cgq.integrate` inside one process, against mpmath's `quad` and Arb's `acb.integral`.

Each peer is given what it needs by hand: mpmath the breaks, and Arb a finite range. A row says so if a peer is wrong.
"""

import time

ROUNDS = 3
TOLERANCE = 1e-15
MOST = {"mpmath": 25, "Arb": 400}
"""The peers take no bounds on the formula, or run in C; and cgq also finds the Gauss rule that would do."""


def timed(call):
    """Return the least CPU time of a few calls, and the value."""
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        value = call()
        times.append(time.process_time() - start)
    return min(times), value


def rows():
    """Yield each job with its time, the peer's name and time, and the largest ratio allowed."""
    import mpmath as mp
    from flint import acb, arb, ctx

    import cgq

    def normal(x):
        return (-x * x / 2).exp() / (2 * arb.pi()).sqrt()

    jobs = [
        (
            ("normal", "cos(x)", mp.exp(-0.5)),
            (lambda x: mp.cos(x) * mp.npdf(x), [-mp.inf, 0, mp.inf]),
            (lambda x, _: x.cos() * normal(x), -10, 10),
        ),
        (
            ("normal", "abs(x - 1)", 2 * mp.npdf(1) + mp.erf(mp.sqrt(0.5))),
            (lambda x: abs(x - 1) * mp.npdf(x), [-mp.inf, 1, mp.inf]),
            (lambda x, analytic: (x - 1).real_abs(analytic=analytic) * normal(x), -10, 10),
        ),
        (
            ("gamma(shape=2)", "log(x)", 1 - mp.euler),
            (lambda x: x * mp.log(x) * mp.exp(-x), [0, 1, mp.inf]),
            (lambda x, analytic: x * x.log(analytic=analytic) * (-x).exp(), 1e-10, 45),
        ),
        (
            ("uniform", "cos(3000*x)", mp.sin(3000) / 3000),
            (lambda x: mp.cos(3000 * x), mp.linspace(0, 1, 100)),
            (lambda x, _: (3000 * x).cos(), 0, 1),
        ),
    ]
    for (weight, g, true), (for_mpmath, points), for_arb in jobs:
        ours, value = timed(lambda: cgq.integrate(weight, g, tol=TOLERANCE).value)  # noqa: B023
        assert abs(value - true) <= 2 * TOLERANCE
        with mp.workprec(64), ctx.workprec(64):
            peers = {
                "mpmath": timed(lambda: mp.quad(for_mpmath, points)),  # noqa: B023
                "Arb": timed(lambda: float(acb.integral(*for_arb).real)),  # noqa: B023
            }
        for name, (seconds, theirs) in peers.items():
            verdict = "" if abs(theirs - true) <= 2 * TOLERANCE else " (wrong)"
            yield f"`{g}` over {weight}", ours, name + verdict, seconds, MOST[name]
