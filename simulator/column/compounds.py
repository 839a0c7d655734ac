"""A compound as the column and the detectors see it."""

import re
from dataclasses import dataclass

from simulator.column.retention import Retention

# Atomic mass, and diffusion volume (Fuller, Ensley and Giddings, J. Phys. Chem. 73 (1969) 3679).
_ELEMENTS = {
    "C": (12.011, 15.9),
    "H": (1.008, 2.31),
    "D": (2.014, 2.31),
    "O": (15.999, 6.11),
    "N": (14.007, 4.54),
    "S": (32.06, 22.9),
    "F": (18.998, 14.7),
    "Cl": (35.45, 21.0),
    "Br": (79.904, 21.9),
    "I": (126.9, 29.8),
    "He": (4.003, 2.67),
    "Ar": (39.95, 16.2),
    "P": (30.974, 23.0),  # Fuller has no value for these two: taken as near sulfur's
    "Si": (28.085, 25.0),
}
_RING_VOLUME = -18.3
_CARBONS_LOST = {"O": 0.75, "N": 0.5}  # to an FID, for each such atom: the middle of Sternberg's increments
_HEPTANE_CARBONS, _HEPTANE_MASS = 7, 100.205
_TCD_RESPONSE_BASE, _TCD_RESPONSE_PER_MASS = 20, 1.05  # a straight line through Dietz's responses
_USUAL_CONDUCTIVITY_MW_M_K = 14  # of an organic vapour
INERT_TAILING = 0.15  # a hydrocarbon's
_ATOMS = r"([A-Z][a-z]?)(\d{0,3})"


@dataclass(frozen=True)
class Compound:
    name: str
    molar_mass: float
    diffusion_volume: float
    fid_carbons: float  # effective carbon number
    tcd_response: float  # per mole in helium, benzene being 100
    conductivity_mw_m_k: float  # of the vapour near 300 K
    tailing: float  # the tail's time constant over sigma, on a siloxane


@dataclass(frozen=True)
class Solute:
    """A compound on one phase, under the name by which it was asked for."""

    name: str
    compound: Compound
    retention: Retention


def count_atoms(formula: str) -> dict[str, int]:
    if not re.fullmatch(f"(?:{_ATOMS})+", formula):
        raise ValueError("write it as elements and counts, such as C4H10O")
    atoms: dict[str, int] = {}
    for element, count in re.findall(_ATOMS, formula):
        if element not in _ELEMENTS:
            raise ValueError(f"{element} is not among the elements {', '.join(_ELEMENTS)}")
        atoms[element] = atoms.get(element, 0) + int(count or 1)
    if not any(atoms.values()):
        raise ValueError("it has no atoms")
    return atoms


def build_compound(name: str, formula: str, known: dict[str, float]) -> Compound:
    """Whatever is not `known` is estimated from the formula."""
    atoms = count_atoms(formula)
    mass, volume = (sum(_ELEMENTS[element][part] * count for element, count in atoms.items()) for part in (0, 1))
    carbons = max(atoms.get("C", 0) - sum(lost * atoms.get(atom, 0) for atom, lost in _CARBONS_LOST.items()), 0)
    if "fid_factor" in known:  # multiplies area, with heptane as 1
        carbons = _HEPTANE_CARBONS * mass / (_HEPTANE_MASS * known["fid_factor"])
    return Compound(
        name,
        mass,
        max(volume + _RING_VOLUME * known.get("rings", 0), 2),
        known.get("fid_carbons", carbons),
        known.get("tcd_response", _TCD_RESPONSE_BASE + _TCD_RESPONSE_PER_MASS * mass),
        known.get("conductivity_mw_m_k", _USUAL_CONDUCTIVITY_MW_M_K),
        known.get("tailing", INERT_TAILING),
    )
