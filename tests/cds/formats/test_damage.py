"""Seeded mutation and truncation: a reader gives a usable trace or our own error, and never a shortened run."""

import random
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import cds
import methods
from cds.errors import InputError
from cds.formats import export
from cds.formats.sequences.sheet import is_sequence, read_sequence
from cds.formats.text.dates import parse_datetime
from integration import integrate
from tests.cds.formats import examples
from tests.cds.formats.examples import SIGNAL, TIME_S, saved

ROUNDS = 150
SPLICES = [
    b"", b"\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\n", b'"', b",", b";", b"\t", b"-", b"0", b"1e999",
    b"1e308", b"99999999999999999999", b"nan", b"null", b"[]", b"{}", b"[", "²".encode(), "٣".encode(),
]  # fmt: skip
FORMATS = [*examples.TEXT_FORMATS, "andi", "chemstation", "json", "asm", "xlsx"]


def example(name, folder):
    if name in examples.TEXT_FORMATS:
        return examples.TEXT_FORMATS[name]().encode()
    if name == "andi":
        return examples.andi(folder).read_bytes()
    if name == "chemstation":
        return examples.chemstation()
    trace = replace(cds.Trace(TIME_S, SIGNAL, "pA"), injected_at=parse_datetime("2024-03-14 13:05Z"))
    return export.render(name, trace, integrate(TIME_S, SIGNAL))


def mutated(data, generator):
    for _ in range(generator.randint(1, 3)):
        # Headers are where a wrong byte does most harm.
        at = generator.randrange(min(len(data), generator.choice([500, len(data)])) + 1)
        end = at + generator.choice([0, 1, 1, 4, 20])
        if generator.random() < 0.3 and (number := re.compile(rb"[\d.]+").search(data, at)):
            at, end = number.span()
        splice = generator.choice([*SPLICES, generator.randbytes(end - at), generator.randbytes(1)])
        data = data[:at] + splice + data[end:]
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMATS)
def test_mutation_gives_a_trace_or_our_own_error(tmp_path, name):
    data, generator, refused = example(name, tmp_path), random.Random(name), 0
    for _ in range(ROUNDS):
        try:
            traces = cds.read(saved(tmp_path, mutated(data, generator)))
        except InputError as error:
            assert "run.txt" in str(error)
            refused += 1
        else:
            for trace in traces:
                assert np.isfinite(trace.signal).all() and (np.diff(trace.time_s) > 0).all()
                assert np.isfinite([(peak.retention_time_s, peak.area) for peak in trace.vendor_peaks]).all()
    assert refused


@pytest.mark.parametrize("name", [name for name in FORMATS if name not in ("plain", "masshunter", "chromtab")])
def test_no_cut_gives_a_shorter_or_other_run(tmp_path, name):
    data = example(name, tmp_path)
    whole = {trace.channel: trace.signal.tolist() for trace in cds.read(saved(tmp_path, data))}
    for size in {*range(0, len(data), len(data) // 100), *range(len(data) - 40, len(data))}:
        with suppress(InputError):
            for trace in cds.read(saved(tmp_path, data[:size]), time_unit="s"):
                assert trace.signal.tolist() == whole[trace.channel], size


def test_mutation_of_a_sequence_gives_rows_or_our_own_error(tmp_path):
    method, generator, read = methods.load_builtin("epa-1671"), random.Random(1), 0
    data = b'name,type,file,injections,collected_at,solids_pct,amount:methanol\n"a, b",standard,a.csv,1,'
    data += b"2024-03-14T13:05:00+05:30,1.5,20\nc,sample,b.csv;c.csv,2,14 Mar 2024 1:05 PM,0.5,\n"
    for _ in range(ROUNDS):
        path = saved(tmp_path, mutated(data, generator))
        is_sequence(path)
        with suppress(InputError):
            read += bool(read_sequence(path, method))
    assert 0 < read < ROUNDS
