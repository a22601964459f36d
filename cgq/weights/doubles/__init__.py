"""A density function that works in doubles, as those of math, numpy and scipy do.

Its digits can never improve, so it is not sampled level by level. It is replaced once by polynomial
pieces, each with an estimate of its error, and their moments are rounded input like any other.
"""
