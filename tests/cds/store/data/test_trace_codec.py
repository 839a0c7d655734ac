import hashlib
import struct
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cds.store.data.trace_codec import checksum, pack, unpack
from cds.trace import Monitor, Trace, VendorPeak


@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=40))
def test_every_bit_survives(points):
    time_s, signal = np.array(points, dtype=float).reshape(-1, 2).T
    back = unpack(pack(Trace(time_s, signal)))
    assert back.time_s.tobytes() == time_s.tobytes()
    assert back.signal.tobytes() == signal.tobytes()


def test_what_is_known_about_a_trace_survives():
    trace = Trace(
        np.arange(3.0),
        np.array([1.0, -0.0, 1e-300]),
        unit="µV",
        channel="TCD",
        sample_name="Проба 1",
        injected_at=datetime(2026, 1, 2, 3, 4, tzinfo=timezone(timedelta(hours=5, minutes=30))),
        vendor_peaks=(VendorPeak(1.0, 2.0, code="BB"),),
        metadata={"operator": "analyst"},
        monitors={
            "oven_c": Monitor(np.array([0.0, 2.0]), np.array([50.0, 50.1])),
            "inlet_kpa": Monitor(np.zeros(1), np.ones(1)),
        },
        flags=("partial", "gap"),
    )
    back = unpack(pack(trace))
    for name in ("unit", "channel", "sample_name", "injected_at", "vendor_peaks", "metadata", "flags"):
        assert getattr(back, name) == getattr(trace, name)
    assert {name: m.values.tolist() for name, m in back.monitors.items()} == {
        "oven_c": [50.0, 50.1],
        "inlet_kpa": [1.0],
    }


def test_the_checksum_can_be_worked_out_without_us():
    trace = Trace(np.array([0.0, 0.5]), np.array([3.0, 4.0]))
    assert checksum(trace) == hashlib.sha256(struct.pack("<4d", 0.0, 0.5, 3.0, 4.0)).hexdigest()


def test_a_converters_counts_pack_to_under_a_quarter():
    counts = np.round(1000 + np.random.default_rng(0).normal(0, 3, 50_000))
    assert len(pack(Trace(np.arange(counts.size) / 20, counts)).data) < counts.size * 16 / 4


def test_other_points_under_the_same_checksum_are_refused():
    packed = pack(Trace(np.arange(4.0), np.zeros(4)))
    with pytest.raises(ValueError, match="checksum"):
        unpack(replace(packed, data=pack(Trace(np.arange(4.0), np.ones(4))).data))
    with pytest.raises(ValueError, match="decompress"):
        unpack(replace(packed, data=packed.data[:-3]))
