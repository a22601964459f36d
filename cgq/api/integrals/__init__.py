"""The parts of `cgq integrate`: the integrand, the integral itself, and the Gauss sums that approach it."""
