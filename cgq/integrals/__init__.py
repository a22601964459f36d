"""`cgq integrate`: the integral of a function against a weight, and the Gauss sums that approach it."""
