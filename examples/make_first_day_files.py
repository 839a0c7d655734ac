"""Simulates the runs in `first-day/`, which the tutorial uses: aromatics in dichloromethane on a short DB-1 column."""

from pathlib import Path

from cds import Trace
from cds.formats import export
from methods import Conditions
from simulator import Vial, simulate

CONDITIONS = {
    "column": {"phase": "DB-1", "length_m": 15, "bore_mm": 0.25, "film_um": 0.25},
    "carrier": {"gas": "He", "flow_ml_min": 1.0},
    "oven": {"initial_c": 40, "initial_hold_min": 2, "ramps": [{"rate_c_min": 20, "final_c": 90}]},
    "inlet": {"temperature_c": 220, "volume_ul": 1, "split_ratio": 20},
    "detector": {"kind": "fid", "temperature_c": 250, "rate_hz": 10},
}
ANALYTES = ("benzene", "toluene", "o-xylene")
CONTENTS_MG_L = {
    "Blank": (0, 0, 0),
    "Standard 5": (5, 5, 5),
    "Standard 20": (20, 20, 20),
    "Standard 100": (100, 100, 100),
    "Tank 7": (12, 64, 31),
}
SOLVENT_MG_ML = {"dichloromethane": 1326.0}

for number, (name, contents) in enumerate(CONTENTS_MG_L.items(), 1):
    dissolved = {analyte: mg_l / 1000 for analyte, mg_l in zip(ANALYTES, contents, strict=True) if mg_l}
    run = simulate(Conditions.model_validate(CONDITIONS), Vial(SOLVENT_MG_ML | dissolved), seed=number)
    trace = Trace(run.time_s, run.signal, run.unit, "FID", name, metadata={"simulated": "true"})
    export.write(Path(__file__).with_name("first-day") / f"run{number}.cdf", "andi", trace)
