"""Integrate a curve so that no mass is missed, and find a density's recurrence coefficients that way.

A Survey cuts the support into cells, and bounds the curve over each. A Mesh samples those that
matter. Both serve any curve; `density`, `discretisation`, `forecast` and `stieltjes` are for weights.
"""
