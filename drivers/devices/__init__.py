"""The devices that play the roles: `oven`, `inlet`, `detectors` and `samplers`, built on the `controllers`."""
