"""Whole methods on the simulator: bias, repeatability, and the updating of retention times."""
