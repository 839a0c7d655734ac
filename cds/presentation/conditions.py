"""A method's instrument conditions, in words."""

from methods.definition.conditions import AMBIENT_KPA, Conditions


def describe_conditions(conditions: Conditions | None) -> list[tuple[str, str]]:
    if conditions is None:
        return [("Conditions", "not stated in the method")]
    column, carrier, oven = conditions.column, conditions.carrier, conditions.oven
    inlet, detector = conditions.inlet, conditions.detector
    ramps = [
        _listed(f"{r.rate_c_min:g} °C/min to {r.final_c:g} °C", _given(r.hold_min or None, "held {:g} min"))
        for r in oven.ramps
    ]
    return [
        (
            "Column",
            _listed(
                f"{column.phase}, {column.kind}, {column.length_m:g} m × {column.bore_mm:g} mm",
                _given(column.film_um, "film {:g} µm"),
                column.description,
            ),
        ),
        (
            "Carrier",
            _listed(
                carrier.gas,
                _given(carrier.pressure_kpa, "{:g} kPa gauge"),
                _given(carrier.flow_ml_min, "{:g} mL/min"),
                _given(carrier.velocity_cm_s, "{:g} cm/s"),
                _given(carrier.initial_hold_min if carrier.ramps else None, "held {:g} min"),
                *(f"{r.rate_kpa_min:g} kPa/min to {r.final_kpa:g} kPa, held {r.hold_min:g} min" for r in carrier.ramps),
                f"outlet at {carrier.outlet_kpa:g} kPa absolute" * (carrier.outlet_kpa != AMBIENT_KPA),
                _given(carrier.holdup_min, "hold-up time {:g} min"),
            ),
        ),
        ("Oven", "; ".join([f"{oven.initial_c:g} °C for {oven.initial_hold_min:g} min", *ramps])),
        (
            "Inlet",
            _listed(
                f"{inlet.temperature_c:g} °C",
                f"split {inlet.split_ratio:g}:1" if inlet.mode == "split" else inlet.mode,
                f"{inlet.volume_ul:g} µL injected",
            ),
        ),
        (
            "Detector",
            _listed(
                f"{detector.kind.upper()}, {detector.temperature_c:g} °C, {detector.rate_hz:g} Hz",
                _given(detector.hydrogen_ml_min, "hydrogen {:g} mL/min"),
                _given(detector.air_ml_min, "air {:g} mL/min"),
                _given(detector.makeup_ml_min, "make-up {:g} mL/min"),
                _given(detector.reference_ml_min, "reference {:g} mL/min"),
            ),
        ),
    ]


def _given(value: float | None, template: str) -> str:
    return "" if value is None else template.format(value)


def _listed(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
