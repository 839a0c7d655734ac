"""The devices, emulated byte for byte. Start at `server`; `rack` puts the serial devices together."""

from simulator.emulators.fusion.rack import serve_fusion
from simulator.emulators.server import Emulation, serve

__all__ = ["Emulation", "serve", "serve_fusion"]
