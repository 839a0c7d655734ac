"""The checks that every method has: they hold a result when its own data say that it may be wrong.

Start at `judging`, which lists them. A guard is a function from the `Evidence` about one row to its doubts.
"""
