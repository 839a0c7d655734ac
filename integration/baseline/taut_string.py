"""The taut string of Davies and Kovac (Ann. Statist. 29 (2001) 1): the straightest line between two bounds."""

import math

import numpy as np

from integration.signal.sampling import Array


def taut_string(x: Array, lower: Array, upper: Array) -> Array:
    """The shortest path with lower <= y <= upper at each x, from the first upper bound to the last.

    It bends only where a bound forces it to, and it moves no further than the bounds do.
    """
    xs, lows, highs = x.tolist(), lower.tolist(), upper.tolist()
    knots_x, knots_y = [xs[0]], [highs[0]]
    at, last = 0, len(xs) - 1
    while at < last:
        x0, y0 = knots_x[-1], knots_y[-1]
        # The slopes from the last knot that still pass all bounds, and where each was set.
        least, most, least_at, most_at = -math.inf, math.inf, at, at
        for i in range(at + 1, last + 1):
            run = xs[i] - x0
            low, high = (lows[i] - y0) / run, (highs[i] - y0) / run
            if low > most:
                at, y = most_at, highs[most_at]
                break
            if high < least:
                at, y = least_at, lows[least_at]
                break
            if low >= least:
                least, least_at = low, i
            if high <= most:
                most, most_at = high, i
        else:
            at, y = last, highs[last]
        knots_x.append(xs[at])
        knots_y.append(y)
    return np.asarray(np.interp(x, knots_x, knots_y))
