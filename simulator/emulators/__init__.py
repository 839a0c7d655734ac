"""The serial devices, emulated byte for byte on one simulated GC."""

from simulator.emulators.server import Emulation, serve

__all__ = ["Emulation", "serve"]
