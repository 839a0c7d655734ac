"""Acquisition, the drivers and the simulator."""
