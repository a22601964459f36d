"""Step 1 from a density: survey it, sample it on panels, and run Stieltjes's procedure."""
