"""What the column, the oven and the inlet can bear: a rig file's `[limits]` table."""

from pydantic import PositiveFloat

from methods.base import Frozen
from methods.definition.conditions import Conditions
from methods.definition.flow import pressure_range_kpa


class Limits(Frozen):
    oven_max_c: float | None = None
    oven_min_c: float | None = None
    oven_max_rate_c_min: PositiveFloat | None = None
    column_max_c: float | None = None
    column_min_c: float | None = None
    inlet_max_c: float | None = None
    inlet_max_kpa: PositiveFloat | None = None
    detector_max_c: float | None = None

    def oven_problems(self, conditions: Conditions) -> list[str]:
        temperatures = conditions.oven.corners()[1]
        fastest = max((ramp.rate_c_min for ramp in conditions.oven.ramps), default=0)
        problems = [
            *self.above("oven_max_c", max(temperatures), "C"),
            *self.above("column_max_c", max(temperatures), "C"),
            *self.above("oven_max_rate_c_min", fastest, "C/min"),
        ]
        for key, lowest in (("oven_min_c", self.oven_min_c), ("column_min_c", self.column_min_c)):
            if lowest is not None and min(temperatures) < lowest:
                problems.append(f"limits: the method needs {min(temperatures):g} C, below {key} = {lowest:g}")
        if conditions.column.max_c is not None and max(temperatures) > conditions.column.max_c:
            problems.append(
                f"limits: the method needs {max(temperatures):g} C, above its column's {conditions.column.max_c:g} C"
            )
        return problems

    def inlet_problems(self, conditions: Conditions) -> list[str]:
        return [
            *self.above("inlet_max_c", conditions.inlet.temperature_c, "C"),
            *self.above("inlet_max_kpa", highest_pressure_kpa(conditions), "kPa"),
        ]

    def detector_problems(self, conditions: Conditions) -> list[str]:
        return self.above("detector_max_c", conditions.detector.temperature_c, "C")

    def problems(self, conditions: Conditions) -> list[str]:
        return [*self.oven_problems(conditions), *self.inlet_problems(conditions), *self.detector_problems(conditions)]

    def above(self, key: str, needed: float, unit: str) -> list[str]:
        highest = getattr(self, key)
        if highest is None or needed <= highest:
            return []
        return [f"limits: the method needs {needed:.5g} {unit}, above {key} = {highest:g}"]


def highest_pressure_kpa(conditions: Conditions) -> float:
    return pressure_range_kpa(conditions)[1]
