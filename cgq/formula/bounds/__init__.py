"""Bound a curve over a whole region of x, and tell how much of it samples could miss.

A value is a short sum of terms, each a ball times a monomial in the region's variable. A term is
smooth if samples a fraction of the region apart show it. Any other term is rough, and only its size is known.
"""
