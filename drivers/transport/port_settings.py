"""Which port a device is on, and how its bytes are framed."""

from typing import Literal

from pydantic import Field

from methods.base import Frozen


class PortSettings(Frozen):
    """Where a device is plugged in. A driver overrides the defaults with its maker's."""

    port: str = Field(pattern=r"^[^\x00-\x1f]{1,250}$", description="COM3, /dev/ttyUSB0 or a pyserial URL")
    baud: int = Field(9600, ge=50, le=4_000_000)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    xon_xoff: bool = Field(False, description="software flow control")
    timeout_s: float = Field(1, gt=0, le=60, description="for one reply, in real time")

    @property
    def framing(self) -> str:
        return f"{self.baud} baud {self.data_bits}{self.parity[0].upper()}{self.stop_bits}"
