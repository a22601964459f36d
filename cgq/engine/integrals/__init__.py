"""The integral of one curve against one kind of weight, with no Gauss rule of that weight.

Each module takes a Goal and returns a Tally: `panels` for a density, `points` for observations,
`lattice` for a law on the integers, and `broken_line` for a table. The last two share `blocks`.
"""
