"""A result to text, source code, terminal tables or a plot."""
