"""The taut string of Davies and Kovac (Ann. Statist. 29 (2001) 1): the straightest line between two bounds."""

import math

from integration.baseline.line import Line


def taut_string(x: list[float], lower: list[float], upper: list[float]) -> Line:
    """The shortest path with lower <= y <= upper at each x, from the first upper bound to the last.

    It bends only where a bound forces it to, and it moves no further than the bounds do.
    """
    at, y, last = 0, upper[0], len(x) - 1
    knots_x, knots_y = [x[0]], [y]
    while at < last:
        # The slopes from the last knot that still pass all bounds, and where each was set.
        start, least, most, least_at, most_at = x[at], -math.inf, math.inf, at, at
        for i in range(at + 1, last + 1):
            run = x[i] - start
            if (low := (lower[i] - y) / run) >= least:
                if low > most:
                    at, y = most_at, upper[most_at]
                    break
                least, least_at = low, i
            if (high := (upper[i] - y) / run) <= most:
                if high < least:
                    at, y = least_at, lower[least_at]
                    break
                most, most_at = high, i
        else:
            at, y = last, upper[last]
        knots_x.append(x[at])
        knots_y.append(y)
    return Line(knots_x, knots_y)
