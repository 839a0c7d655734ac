"""How strongly a phase holds a compound at each temperature (Blumberg, J. Chromatogr. A 1491 (2017) 159)."""

import math
from dataclasses import dataclass, field
from typing import Literal, Self

from methods.definition.flow import ZERO_C_K
from simulator.column.phases import PDMS, PHENYL, WAX

GAS_CONSTANT = 8.31446
REFERENCE_FILM_RATIO = 0.001

Status = Literal["measured", "fitted", "estimated"]

# The terms of ln K as straight lines in carbon number, through Blumberg's n-alkanes: C7-C15, and C11-C15 on wax.
_SILOXANE_ALKANES = ((-14.05729, -5.927514), (690.8694, 793.0886), (1.915548, 0.7538431))
ALKANE_LINES = {
    PDMS: _SILOXANE_ALKANES,
    PHENYL: _SILOXANE_ALKANES,
    WAX: ((-12.14786, -5.259263), (182.2085, 687.4524), (1.763012, 0.6726472)),
}


@dataclass(frozen=True)
class Retention:
    """The distribution constant on one phase: ln K = a + b / T + c ln T, with T in kelvin."""

    a: float
    b: float
    c: float
    status: Status = "estimated"
    source: str = field(default="", compare=False)  # whose data, for the user

    @classmethod
    def from_characteristic(
        cls,
        tchar_c: float,
        theta_k: float,
        dcp_j_mol_k: float,
        film_ratio: float = REFERENCE_FILM_RATIO,
        status: Status = "estimated",
    ) -> Self:
        """k is 1 at `tchar_c` on a column whose film over bore is `film_ratio`; it rises by a factor of e for each
        `theta_k` of cooling.
        """
        tchar_k, c = tchar_c + ZERO_C_K, dcp_j_mol_k / GAS_CONSTANT
        enthalpy = c + tchar_k / theta_k
        return cls(-enthalpy - c * math.log(tchar_k) - math.log(4 * film_ratio), enthalpy * tchar_k, c, status)

    @classmethod
    def from_index(cls, index: float, phase_family: str, status: Status = "estimated") -> Self:
        """Gives the compound an n-alkane's temperature dependence, so two indices never change order."""
        a, b, c = (intercept + slope * index / 100 for intercept, slope in ALKANE_LINES[phase_family])
        return cls(a, b, c, status)

    def ln_distribution(self, oven_c: float) -> float:
        kelvin = oven_c + ZERO_C_K
        return self.a + self.b / kelvin + self.c * math.log(kelvin)


UNRETAINED = Retention(-50, 0, 0)


def typical_dcp_j_mol_k(tchar_c: float) -> float:
    """The trend of measured heat capacity changes: about 60 at heptane and 110 at pentadecane."""
    return max(45 + 0.35 * tchar_c, 15)


def typical_theta_k(tchar_c: float) -> float:
    """Blumberg's rule for siloxanes at the reference film ratio: theta = 22 K (Tchar / 273.15 K)^0.7."""
    return 22 * math.pow((tchar_c + ZERO_C_K) / ZERO_C_K, 0.7)
