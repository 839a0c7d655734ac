"""The devices, emulated byte for byte. Start at `server`; `rack` and `fusion_rack` put the devices together."""

from simulator.emulators.fusion_rack import serve_fusion
from simulator.emulators.server import Emulation, serve

__all__ = ["Emulation", "serve", "serve_fusion"]
