"""From the text of a formula to its value, in any arithmetic.

`parser` makes a `tree`, and `interpreter` resolves its names and compiles it. The compiled formula keeps to
rationals for as long as it can, and asks an `Arithmetic` for the rest: `floating` gives MPFR numbers with error
estimates, `symbolic` shows equalities, and cgq.enclosure has balls. `functions` holds one record for each function.
`accuracy` adds bits until a value is good, and `judge` decides comparisons.
"""
