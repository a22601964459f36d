"""Rules, recurrences, polynomials and moments in one variable, from a request to a result."""
