"""The peers' jobs, as programs that print one node and weight a line, and their accuracy."""

import mpmath as mp

_PRINT = "\nfor a, b in zip(x, w): print(repr(float(a)), repr(float(b)), sep=',')"
_CHI = "import chaospy\n(x,), w = chaospy.generate_quadrature(32, chaospy.Chi(160, scale=160**-0.5), rule='gaussian')"

START = "import gmpy2, click"
MPMATH = """import mpmath as mp
mp.mp.dps = 30
x, w = mp.gauss_quadrature(300, "glaguerre", alpha=1.5)
for a, b in zip(x, w): print(a, b, sep=",")"""
SCIPY = "from scipy.special import roots_genlaguerre\nx, w = roots_genlaguerre(300, 1.5)" + _PRINT
SCIPY_364 = "from scipy.special import roots_genlaguerre\nx, w = roots_genlaguerre(364, 1)" + _PRINT
CHAOSPY = _CHI + _PRINT
FLINT = """from flint import arb, ctx
ctx.prec = 120
for k in reversed(range(300)):
    print(*(v.mid().str(32, radius=False) for v in arb.legendre_p_root(300, k, weight=True)), sep=",")"""
FLINT_LARGE = """from flint import arb, ctx
ctx.prec = 64
roots = [arb.legendre_p_root(100_000, k, weight=True) for k in range(50_000)]"""
SCIPY_LARGE = "from scipy.special import roots_legendre\nx, w = roots_legendre(10_000)" + _PRINT
CHAOSPY_SPARSE = """import chaospy
x, w = chaospy.generate_quadrature(4, chaospy.Iid(chaospy.Normal(), 10), rule="gaussian", sparse=True)
print("\\n".join(",".join(map(repr, row)) for row in zip(*x.tolist(), w.tolist())))"""
CSV_WRITE = """import csv, random
rows, out = [[random.random() for _ in range(4)] for _ in range(1000)], open(1, "w")
for _ in range(1000): csv.writer(out).writerows(rows)
out.close()"""
CSV_SUM = """import csv
with open("samples.csv") as file:
    rows = csv.reader(file)
    next(rows)
    print(sum(float(row[0]) for row in rows))"""


def accuracy(output, truth):
    """Describe a table's worst relative error in the nodes and in the weights, against a proved one."""
    with mp.workdps(60):
        tables = [
            [map(mp.mpf, line.split(",")) for line in text.splitlines() if line[0] != "n"] for text in (output, truth)
        ]
        parts = []
        for name, got, true in zip(("nodes", "weights"), *(zip(*table) for table in tables)):
            lost = sum(not mp.isfinite(a) or (a == 0 and b != 0) for a, b in zip(got, true))
            worst = max((abs(a / b - 1) for a, b in zip(got, true) if mp.isfinite(a) and a), default=None)
            error = "" if worst is None else f" {float(worst):.0e}"
            parts.append(name + error + (f" ({lost} zero or NaN)" if lost else ""))
    return ", ".join(parts)
