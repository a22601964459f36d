"""Numbers that stand in lists of their own, not in the lines of a table: source code and printouts."""
