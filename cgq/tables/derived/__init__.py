"""Rules that are derived from other rules: by quantiles, by pieces, and with a map's Jacobian.

The rules that they rest on are settled, or proved, to more digits than are printed (`solved.py`). What follows is a
formula in those, which runs in MPFR with error estimates or in balls, at rising precision until its rounding is
decided (`attempts.py`). `derive.py` is the way in.
"""
