"""A family's errors against true rules at random points, measured as docs/families.md defines them."""

import random

import numpy as np

import cgq


def error_of(rule, truth):
    (x, w), (true_x, true_w) = map(np.array, rule), map(np.array, truth)
    gaps = np.diff(true_x)
    scales = np.maximum(abs(true_x), [*gaps, gaps[-1]])
    return max(*abs(x - true_x) / scales, *abs(w - true_w) / np.maximum(abs(true_w), np.finfo(float).tiny))


def random_points(over, count, seed=0):
    """Return points in the ranges: evenly spread in the logarithm where a range is positive."""
    uniform = random.Random(seed).uniform

    def value(low, high):
        return low * (high / low) ** uniform(0, 1) if low > 0 else uniform(low, high)

    return [{name: value(*ends) for name, ends in over.items()} for _ in range(count)]


def worst_error(family, count, **options):
    points = random_points(family.over, count)
    return max(error_of(family(**point), cgq.rule(n=family.n, **options, **point)) for point in points)
