"""Self-qualification: samples of known composition through the whole system, against their truth.

Start at `protocol`. `system` runs the samples, `comparison` judges the results, and `record` writes the report.
"""
