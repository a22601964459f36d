"""A rule as a function of one or two parameters, interpolated from true rules. Start reading at fitting.py."""
