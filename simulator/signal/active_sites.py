"""What active sites and unswept corners do to real peaks: a slow second tail, a delay, and a solvent's long tail.

The first two were measured on a public calibration series of a Grob mix (11 compounds, 0.1 to 70 ng on the column).
The long tail was measured behind the solvents of four laboratories, where its share ran from 2e-5 to 1e-3.
"""

import math

from methods.definition.conditions import Column
from simulator.column.compounds import INERT_TAILING

LONG_TAIL_SHARE = 2e-4  # of the area, for each factor of e in the time since the peak
_SECOND_TAIL_PER_TAILING = 0.13  # of the area: 2 % for hydrocarbons, and 9 to 19 % for polar compounds
_SECOND_TAIL_FULL_NG = 500  # its share held up to 45 ng, and was gone at the solvent's 30 ug
_LONGEST_DELAY_SIGMAS = 3.5  # of the most polar compounds, at the smallest amounts
_DELAY_HALVED_NG = 0.6
_MEASURED_BORE_MM = 0.25  # assumed for that series


def second_tail_share(tailing: float, mass_ng: float, column: Column) -> float:
    """The sites fill up, so a large peak has less of it."""
    return _SECOND_TAIL_PER_TAILING * min(tailing, 1) / (1 + _load_ng(mass_ng, column) / _SECOND_TAIL_FULL_NG)


def delay_sigmas(tailing: float, mass_ng: float, column: Column) -> float:
    """A trace of a polar compound comes later than a larger amount, since the sites hold a larger part of it."""
    polarity = min(max(tailing - INERT_TAILING, 0) / (1 - INERT_TAILING), 1)
    return _LONGEST_DELAY_SIGMAS * polarity**2 / (1 + math.sqrt(_load_ng(mass_ng, column) / _DELAY_HALVED_NG))


def _load_ng(mass_ng: float, column: Column) -> float:
    """The mass that would load the measured column as much."""
    return max(mass_ng, 0) * (_MEASURED_BORE_MM / column.bore_mm) ** 2
