"""The devices that play the roles: `oven`, `inlet`, `detectors` and `samplers`, built on the `controllers`.

`fusion` is a whole GC, and `external` stands for the parts of one that the host does not control.
"""
