"""Enclosures of a curve's integrals, by quadrature with a proved error. `integrals.py` is the way in."""
