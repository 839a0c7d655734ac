"""The checks that every method has: they hold a result when its own data say that it may be wrong.

`guard` says what one is, and `evidence` what it can know. `judging` lists them all and runs them.
"""
