"""`cgq grid`: rules in several variables, formed from each axis's rule before anything is rounded for printing."""
