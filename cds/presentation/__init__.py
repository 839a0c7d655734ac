"""Wording and plots that the command line, the pages and the reports share.

Start at `results` for one result, `summary` for a sequence, and `plotting` for a chromatogram.
"""
