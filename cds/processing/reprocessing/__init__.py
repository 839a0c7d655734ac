"""Calculating stored runs again. Start at `reprocess`, which stores new versions; `recompute` only compares.

`integration_change` applies new settings to a sequence, and `older_integrator` deals with an earlier release's peaks.
"""
