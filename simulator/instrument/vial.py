"""What the syringe finds in a vial."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Vial:
    """Everything in the liquid, solvent and internal standard included, in mg/mL by compound name."""

    concentrations_mg_ml: dict[str, float]
