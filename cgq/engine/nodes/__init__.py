"""Steps 2 to 4: from recurrence coefficients to nodes and weights."""
