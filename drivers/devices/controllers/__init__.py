"""Flow, pressure and temperature controllers, which ovens, inlets and detectors are built from."""
