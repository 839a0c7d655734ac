"""Measurements of speed, memory and accuracy. Run them with `python -m benchmarks`.

Each folder is one subject. A module `bench_NAME.py` in any of them is the benchmark NAME; `figure.py` says what it
must provide.
"""
