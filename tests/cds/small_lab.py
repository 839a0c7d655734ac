"""A one-component method, and chromatograms for it whose areas are known in closed form."""

import math

import numpy as np

from cds.processing.intake import process_sequence
from cds.sequence import Row
from cds.store.access import Actor
from cds.store.accounts import users
from cds.store.data.injections import NewInjection, store_injection
from cds.store.data.results import current_results
from cds.store.data.sequences import create_sequence, get_sample, list_samples
from cds.store.integrity.signatures import add_signature
from cds.trace import Trace
from methods import Sample

ADMIN = Actor("local:test", "admin")
ANALYST = Actor("analyst", "analyst")
REVIEWER = Actor("reviewer", "reviewer")
AREA_PER_MG_L = 100.0

METHOD = """
format = 1
id = "small"
title = "Ethanol by external standard"
unit = "mg/L"

[conditions]
column = { phase = "5% phenyl", length_m = 30, bore_mm = 0.53, film_um = 0.25 }
carrier = { gas = "He", pressure_kpa = 20 }
oven = { initial_c = 30, initial_hold_min = 1 }
inlet = { temperature_c = 200, volume_ul = 1, split_ratio = 50 }
detector = { kind = "fid", temperature_c = 280, rate_hz = 10 }

[retention_times_min]
ethanol = 0.5

[[components]]
name = "ethanol"

[calibration]
scheme = "external_standard"
model = "linear"

[reporting]
rounding.decimals = 2

[[checks]]
kind = "limit"
name = "check standard"
types = ["check"]
value = "100 * result / amount"
min = 90
max = 110
governs = "nearest"
missing = "omitted"
"""


def trace_of(mg_l, seed=0):
    time_s = np.arange(601) / 10
    peak = AREA_PER_MG_L * mg_l / math.sqrt(2 * math.pi) * np.exp(-0.5 * (time_s - 30) ** 2)
    return Trace(time_s, 5 + peak + np.random.default_rng(seed).normal(0, 0.01, time_s.size), "pA", "FID")


def standard(mg_l, kind="standard"):
    return Row(sample=Sample(name=f"{kind} {mg_l}", type=kind, amounts={"ethanol": mg_l})), mg_l


def sample(name, mg_l):
    return Row(sample=Sample(name=name), lims_id=f"L-{name}"), mg_l


STANDARDS = [standard(10), standard(20), standard(40)]


def record_injection(store, actor, sample_id, injection):
    """The two steps that acquisition and import take. Gives the sequence's results."""
    store_injection(store, actor, sample_id, injection)
    sequence_id = get_sample(store, sample_id).sequence_id
    process_sequence(store, actor, sequence_id)
    return current_results(store, sequence_id)


def inject(store, sequence_id, index, mg_l, **options):
    injection = NewInjection([trace_of(mg_l, index)], **options)
    return record_injection(store, ANALYST, list_samples(store, sequence_id)[index].id, injection)


def plan(store, rows, **options):
    return create_sequence(store, ANALYST, "batch", [row for row, _ in rows], method_text=METHOD, **options).id


def measure(store, rows=None, **options):
    """Inject the rows, by default three standards and a sample of 25 mg/L, and give their results."""
    rows = rows or [*STANDARDS, sample("lot", 25)]
    sequence_id = plan(store, rows, state="done", **options)
    for index, (_, mg_l) in enumerate(rows):
        inject(store, sequence_id, index, mg_l)
    return current_results(store, sequence_id)


def approve(store, result):
    return add_signature(store, REVIEWER, result.id, "approved")


def add_reviewer(store, password):
    user = users.create_user(store, ADMIN, "reviewer", "reviewer", password)
    return Actor(user.name, user.role, user.id)


def ethanol(result):
    return result.results[0].amount
