"""The integrator: synthetic chromatograms with known areas, and other integrators to compare it with."""
