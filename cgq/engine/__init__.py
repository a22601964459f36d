"""Numbers in, numbers out: the four steps, the kinds of rule, the ladder and rounding."""
