"""From a sequence's vial to a numbered position."""

from pydantic import Field, PositiveFloat, PositiveInt

from drivers.errors import MissingVialError
from drivers.settings import DriverSettings


class PositionSettings(DriverSettings):
    positions: dict[str, PositiveInt] = Field(default_factory=dict, description="for vials that have names")

    def position(self, vial: str, count: int, name: str) -> int:
        if problem := self.vial_problem(vial, count, name):
            raise MissingVialError(problem)
        return self._number(vial)

    def vial_problem(self, vial: str, count: int, name: str) -> str | None:
        if 1 <= self._number(vial) <= count:
            return None
        known = "is not among the rig file's `positions`" if self.positions else f"is no position from 1 to {count}"
        return f"{name}: vial {vial!r} {known}"

    def _number(self, vial: str) -> int:
        label = vial.strip()
        numbered = label.isascii() and label.isdecimal() and len(label) < 10 and not self.positions
        return self.positions.get(label, int(label) if numbered else 0)


class TraySettings(PositionSettings):
    loop_ul: PositiveFloat | None = Field(None, description="the valve's loop, which sets the volume injected")

    def loop_problems(self, volume_ul: float, name: str) -> list[str]:
        if self.loop_ul is None or abs(volume_ul / self.loop_ul - 1) < 1e-6:
            return []
        return [f"{name}: the method injects {volume_ul:g} uL, but the loop holds {self.loop_ul:g} uL"]
