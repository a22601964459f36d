"""Python functions that work in doubles, as those of math, numpy and scipy do: as a weight, a factor or an integrand.

Such a function's digits can never improve, so it is not sampled level by level. A scan finds where the weight's
mass lies (`scan`), and panels cover that (`panel_kinds`). They are halved until the integral of some function
is known as well as doubles allow (`partition`). For an estimate, that function is the user's integrand. For a table,
it is the sum of the squares of the orthonormal polynomials, and the samples then give moments that are rounded
input like any other (`sample_moments`).

The weight is always sampled as its logarithm, so that a likelihood of 1e-5000 is no special case. Samples are kept
in lists: numpy is used only to call the user's function, and only if the user has imported it.
"""
