"""Python functions that work in doubles, as those of math, numpy and scipy do: as a weight, a factor or an integrand.

Such a function's digits can never improve, so it is not sampled level by level. Instead:

1. `covering` takes a weight apart, and reads each part as a function in `logarithms`. So a likelihood of 1e-5000 is
   no special case.
2. `scan` finds where a part's mass lies, and `first_panels` covers that with the panels of `panel_kinds`.
3. `partition` halves them until the integral of some function is known well enough. For an estimate, that function is
   the user's integrand.
4. For a table, it is the sum of the squares of the orthonormal polynomials. `sample_moments` then gives the engine
   the moments of the samples, which are rounded input like any other.

Samples are kept in lists: numpy is used only to call the user's function, and only if the user has imported it.
"""
