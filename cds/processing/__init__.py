"""From stored raw data to stored results. Start at `intake`, which every acquired or imported trace goes through.

`files` and `stored_runs` bring recorded runs to it, and `evaluation` makes the results. `changes` and `reprocessing`
make later versions of them. `runs` works on a method with runs that are not stored.
"""
