"""A small lab for the tests: one method, chromatograms whose amounts are known by construction, and a server."""

import os
import time
import tomllib
from contextlib import contextmanager

import httpx
import numpy as np
import pytest

from cds.formats.method_files import method_from_text
from cds.sequence import Row
from cds.server import serving
from cds.store.access import Actor
from cds.store.accounts import tokens, users
from cds.store.data import sequences
from cds.store.data.injections import NewInjection
from cds.store.data.method_versions import record_method
from cds.store.data.results import current_results
from cds.store.integrity import signatures
from cds.trace import Trace
from methods import Conditions, Sample
from simulator import predict
from tests.cds.small_lab import record_injection

ADMIN = Actor("local:test", "admin")
REVIEWER = Actor("reviewer", "reviewer")
PASSWORD = "a long enough password"
# For a costly test of a server's rules, where other tests show that both databases behave alike.
on_one_database = pytest.mark.parametrize(
    "database_url", ["postgres" if os.environ.get("CDS_TEST_POSTGRES_URL") else "sqlite"], indirect=True
)
DCE = "1,2-dichloroethane"
_UNTIMED = """
format = 1
id = "solvents"
title = "Three solvents by external standard"
unit = "mg/L"
components = [{ name = "benzene" }, { name = "1,2-dichloroethane", compounds = ["n-heptane"] }, { name = "toluene" }]
inputs = [{ name = "dilution", default = 1 }]
equations = [{ name = "result", formula = "found * dilution" }]
preparation = [{ analyte_mg_ml = "content / 1000" }]
retention_times_min = { benzene = %.3f, "1,2-dichloroethane" = %.3f, toluene = %.3f }
calibration = { scheme = "external_standard", extrapolate = true }
reporting = { rounding = { significant = 3 }, reporting_limit = 0.5 }

[conditions]
column = { phase = "DB-1", length_m = 10, bore_mm = 0.25, film_um = 0.25 }
carrier = { gas = "He", flow_ml_min = 1.0 }
oven = { initial_c = 50, initial_hold_min = 1.5, equilibration_min = 0 }
inlet = { temperature_c = 200, volume_ul = 1, split_ratio = 50 }
detector = { kind = "fid", temperature_c = 250, rate_hz = 10 }
"""
_CONDITIONS = Conditions.model_validate(tomllib.loads(_UNTIMED % (1, 1, 1))["conditions"])
_PEAKS = predict(_CONDITIONS, ["benzene", "n-heptane", "toluene"])  # so that the method runs on the simulator too
TIMES_S = {name: peak.retention_time_s for name, peak in zip(("benzene", DCE, "toluene"), _PEAKS, strict=True)}
METHOD = _UNTIMED % tuple(time_s / 60 for time_s in TIMES_S.values())
STANDARD = dict.fromkeys(TIMES_S, 10.0)


def trace(amounts, seed=0):
    """Gaussian peaks, 100 pA high for each mg/L."""
    time_s = np.arange(0, 90, 0.1)
    signal = 5 + np.random.default_rng(seed).normal(0, 0.01, time_s.size)
    for component, amount in amounts.items():
        signal += 100 * amount * np.exp(-0.5 * ((time_s - TIMES_S[component]) / 0.5) ** 2)
    return Trace(time_s, signal, unit="pA", channel="FID")


def trace_csv(amounts, seed=0):
    made = trace(amounts, seed)
    return (
        "time_s,signal\n" + "".join(f"{t:.1f},{s:.6f}\n" for t, s in zip(made.time_s, made.signal, strict=True))
    ).encode()


def row(name, kind="sample", lims_id=None, **inputs):
    amounts = STANDARD if kind == "standard" else {}
    return Row(sample=Sample(name=name, type=kind, amounts=amounts, inputs=inputs), lims_id=lims_id)


def worklist(*lims_ids, **more):
    """A standard, and for each id a sample in which the simulator puts 4 mg/L of benzene."""
    standard = {"name": "standard", "type": "standard", **{f"amount:{name}": 10 for name in STANDARD}}
    return {"method": "solvents", "rows": [standard, *({"lims_id": i, "true:benzene": 4} for i in lims_ids)], **more}


def run(store, samples, *, standards=1, name="batch", simulated=False, method=METHOD, **settings):
    """Standards, then `samples`, which are pairs of a row and its true amounts. Gives the sequence's id."""
    plan = [*((row(f"standard {n}", "standard"), STANDARD) for n in range(standards)), *samples]
    rows = [entry for entry, _ in plan]
    sequence = sequences.create_sequence(store, ADMIN, name, rows, method_text=method, state="done", **settings)
    for sample, (_, amounts) in zip(sequences.list_samples(store, sequence.id), plan, strict=True):
        if amounts is not None:
            inject(store, sample.id, amounts, simulated=simulated)
    return sequence.id


def inject(store, sample_id, amounts, **facts):
    record_injection(store, ADMIN, sample_id, NewInjection([trace(amounts, sample_id)], **facts))


def batch(store, lims_id="FUEL-1", **settings):
    """One standard, and one sample with 2 mg/L of benzene and 5 of toluene."""
    return run(store, [(row("fuel", lims_id=lims_id), {"benzene": 2, "toluene": 5})], **settings)


def last_result(store, sequence_id):
    return current_results(store, sequence_id)[-1]


def amounts_of(result):
    return {amount.component: amount.amount for amount in result.results}


def sign(store, result, meaning, comment="for the test"):
    return signatures.add_signature(store, REVIEWER, result.id, meaning, comment)


def add_method(store):
    record_method(store, ADMIN, METHOD)
    return method_from_text(METHOD, "solvents")


def token(store, role, name="tests"):
    return tokens.create_token(store, ADMIN, role, name)[1]


def add_user(store, name, role):
    return users.create_user(store, ADMIN, name, role, PASSWORD)


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def connect(url, secret=None):
    """Plain HTTP, so no certificates need loading."""
    headers = bearer(secret) if secret else {}
    return httpx.Client(base_url=f"{url}/api/v1", headers=headers, timeout=120, verify=False, trust_env=False)


@contextmanager
def served(store, station=None, *, role="admin", background=False):
    with serving(store, station, background=background) as url, connect(url, token(store, role)) as http:
        http.url = url
        yield http


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def refusal(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    return response.json()["detail"]


def eventually(look, within_s=120):
    deadline = time.monotonic() + within_s
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found
