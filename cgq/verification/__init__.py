"""`cgq verify`: how many digits of someone's table are right.

Two modules know nothing of the rule, and serve a table in any number of variables: `published` reads a file's
columns with their digits as printed, and `printed_digits` says how large an error those digits excuse.

The others check a rule in one variable. `arrangements` lists the ways to take a file's columns for nodes and
weights, `readings` lays each beside a true rule, `explanations` looks for another rule that a wrong table is
right for, and `compare` puts these together. The folder `cubature` checks a rule in several variables.
"""
