"""Detectors. Start at `detector`, which runs the gases and shuts off hydrogen when the rig is made safe.

`flame` lights and watches an FID's flame, and shuts off hydrogen when there is none. The others read the signal.
"""
