"""The total degree to which a table of points and weights is exact.

In several variables many rules have the same degree, so there is no true table to compare with. The table is applied
to orthonormal polynomials instead, and each degree's error is set beside what the rounding of its entries explains.

`point_tables` lists the ways to read a file, and `entry_errors` says how far each entry may be off. `cubature_region`
takes a row to the coordinates in which `orthonormal` has its polynomials, and `exactness` sums them. For a table that
fails, `conventions` and `slips` look for the reason. `check_cubature` puts these together.
"""
