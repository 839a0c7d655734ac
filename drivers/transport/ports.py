"""The serial ports of this computer."""

from dataclasses import dataclass

from serial.tools import list_ports

_DATAQ_VENDOR = 0x0683


@dataclass(frozen=True)
class Port:
    port: str
    description: str
    usb_id: str | None
    serial_number: str | None
    likely_driver: str | None


def find_ports() -> list[Port]:
    """Opens none of them: a probe could move a valve, and opening alone can pulse a start line."""
    ports = []
    for found in sorted(list_ports.comports()):
        description = "" if found.description == "n/a" else found.description
        usb_id = None if found.vid is None else f"{found.vid:04X}:{found.pid or 0:04X}"
        sielc = "sielc autosampler" in f"{found.product} {description}".lower()
        likely = "dataq-di-2008" if found.vid == _DATAQ_VENDOR else "sielc" if sielc else None
        ports.append(Port(found.device, description, usb_id, found.serial_number, likely))
    return ports
