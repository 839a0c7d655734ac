"""Alicat flow and pressure controllers with recent firmware."""

import re
from collections.abc import Callable

from simulator.emulators.device import DeviceFaults, EmulatorClock, TextDevice, number_in, size

_GASES = {0: "Air", 1: "Ar", 2: "CH4", 4: "CO2", 6: "H2", 7: "He", 8: "N2", 11: "O2"}
_FLOW_FIELDS = (
    ("002", "Abs Press", "010 02 PSIA"),
    ("003", "Flow Temp", "002 02 `C"),
    ("004", "Volu Flow", "012 02 CCM"),
    ("005", "Mass Flow", "012 02 SCCM"),
    ("037", "Mass Flow Setpt", "012 02 SCCM"),
)


class EmulatedAlicat(TextDevice):
    """A mass flow controller in SCCM; or, given `pressure`, a pressure controller in kPa gauge.

    No pressure controller's description of its frame has been published, so that one refuses to give it.
    """

    def __init__(
        self,
        clock: EmulatorClock,
        address: str,
        full_scale: float,
        control: Callable[[float], None],
        pressure: Callable[[], float] | None = None,
        gas: str = "N2",
    ) -> None:
        super().__init__(clock)
        self._address = address
        self._full_scale = full_scale
        self._control = control
        self._pressure = pressure
        self.setpoint = self.actual = 0.0
        self.gas = gas
        self.flags: list[str] = []
        self.analog_setpoint = False  # then the serial one is silently ignored
        self.saves_setpoint = False
        self.saves = 0  # each wears the memory
        self.leak = 0.0  # flows through the shut valve
        self.firmware = "10v20.0-R24"

    def faults(self) -> DeviceFaults:
        faults: DeviceFaults = {
            "power-cycle": lambda _: self.power_cycle(),
            "saved-setpoint": lambda _: setattr(self, "saves_setpoint", True),
            "changed-setpoint": lambda value: self._set(size(value, self.setpoint / 2)),
        }
        if not self._pressure:
            faults["wrong-gas"] = lambda _: setattr(self, "gas", "N2" if self.gas == "H2" else "H2")
            faults["leaking-valve"] = lambda ml_min: self._start_leak(size(ml_min, 5))
        return faults

    def power_cycle(self) -> None:
        """The valve shuts, and opens again only if the setpoint was saved."""
        self.flags = []
        self._settle(0)
        self._set(self.setpoint if self.saves_setpoint else 0)

    def _start_leak(self, ml_min: float) -> None:
        self.leak = ml_min
        self._settle(self.actual)

    def _set(self, setpoint: float) -> None:
        self.setpoint = min(setpoint, self._full_scale)
        if "HLD" not in self.flags:
            self._settle(self.setpoint)

    def obey(self, command: str) -> None:
        if command[0].upper() != self._address:
            return
        order = command[1:].upper()
        if order == "VE":
            self.reply(f"{self._address}   {self.firmware} Jan  9 2025,15:04:07")
        elif order.startswith("L") and int(self.firmware.partition("v")[0]) <= 7:
            self._carry_out("L")
            self.reply(self._frame())
        elif order in ("LSS", "LSS S", "LSS U"):
            self.saves_setpoint = self.saves_setpoint if order == "LSS" else order == "LSS S"
            self.reply(f"{self._address} {'A' if self.analog_setpoint else 'S' if self.saves_setpoint else 'U'}")
        elif order == "R122":
            self.reply(f"{self._address}   122 = {38 if self._pressure else 37}")
        elif order == "??D*" and not self._pressure:
            self.reply(*self._layout())
        elif order == "FPF 5" and not self._pressure:
            self.reply(f"{self._address} {self._full_scale:+07.2f} 12 SCCM")
        else:
            self.reply(self._frame() if self._carry_out(order) else "?")

    def _carry_out(self, order: str) -> bool:
        if found := re.fullmatch(r"S ?(.+)", order):
            if (setpoint := number_in(found[1], 0, 1e9)) is None:
                return False
            if not self.analog_setpoint:
                self.saves += self.saves_setpoint
                self._set(setpoint)
        elif (found := re.fullmatch(r"G ?(\d+)", order)) and int(found[1]) in _GASES and not self._pressure:
            self.gas = _GASES[int(found[1])]
        elif order in ("HP", "HC", "L"):
            self.flags = sorted({*self.flags, "LCK" if order == "L" else "HLD"})
            if order == "HC":
                self._settle(0)
        elif order in ("C", "U"):
            self.flags = [flag for flag in self.flags if flag != ("HLD" if order == "C" else "LCK")]
            if "HLD" not in self.flags:
                self._settle(self.setpoint)
        else:
            return order in ("", "V")
        return True

    def _settle(self, value: float) -> None:
        self.actual = max(value, self.leak)
        self._control(self.actual)

    def _frame(self) -> str:
        if self._pressure:
            fields = [f"{self._pressure():+07.2f}", f"{self.setpoint:+07.2f}"]
        else:
            fields = [
                "+014.70",
                "+025.00",
                *[f"{self.actual:+07.2f}"] * 2,
                f"{self.setpoint:+07.2f}",
                f"{self.gas:>6}",
            ]
        return " ".join([self._address, *fields, *self.flags])

    def _layout(self) -> list[str]:
        rows = [
            "ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________",
            f"700 {'Unit ID':<26} string          1",
            *(f"{code} {name:<26} s decimal     7/2 {notes}" for code, name, notes in _FLOW_FIELDS),
            f"703 {'Gas':<26} string          6",
            f"701 {'*Error':<26} string          3 ADC",
            f"702 {'*Status':<26} string          3 OPL",
        ]
        return [f"{self._address} D{number:02d} {row}" for number, row in enumerate(rows)]
