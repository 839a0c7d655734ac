"""Reviewing a sequence: the `frame` (start there), its `summary`, `peaks` across runs, and `integration`."""
