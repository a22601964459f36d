"""Weights that formulas define: those of weight files, typed ones, and sums of them.

`catalogue` finds a file, `definition` reads it, and `binding` gives its parameters their values. From a binding,
`formulas` builds the Weight; or `calls` does, if the definition is an `expression` in other weights.
"""
