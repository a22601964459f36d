"""A rigorous bound on a formula over an interval, a complex box or a tail."""
