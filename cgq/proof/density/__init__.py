"""Enclosures of a curve's integrals, by quadrature with a proved error. `proved_integrals.py` is the way in."""
