"""Step 1 for a density: its recurrence coefficients from its samples, by Stieltjes's procedure."""
