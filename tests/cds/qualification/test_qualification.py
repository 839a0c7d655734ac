import io
import json
import os
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader

import methods
from cds.formats.method_files import load_method, method_from_text
from cds.processing import intake
from cds.qualification import protocol, record
from cds.qualification.protocol import Case, qualify
from integration import integrate
from tests.cds.command import cds


def missed(done):
    return {c.component for trial in done.trials for c in trial.comparisons if not c.passed}


@pytest.mark.timeout(600)
def test_this_installation_qualifies(tmp_path, scratch_home):
    ended = cds("qualify", "--json", "--out", tmp_path / "q.pdf", code=None)
    assert ended.stdout, ended.stderr
    done = json.loads(ended.stdout)
    failed = [
        (trial["method"], trial["road"], trial["faults"], [c for c in trial["comparisons"] if not c["passed"]])
        for trial in done["trials"]
        if not trial["passed"]
    ]
    assert not failed, "\n".join(map(str, failed))
    assert (done["passed"], ended.returncode) == (True, 0), done["system_checks"]
    assert {trial["method"] for trial in done["trials"]} == set(methods.builtin_ids())
    assert any(trial["road"] == "emulated serial ports" for trial in done["trials"])
    assert {trial["method"] for trial in done["trials"] if trial["limitation"]} <= set(protocol.KNOWN_LIMITS)
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "q.pdf").pages).split())
    assert "on simulated signals" in text
    assert done["checksums"]["integration"] in text
    assert not scratch_home.exists()


def test_a_spoiled_response_factor_fails(scratch_home):
    text = methods.builtin_text("astm-d5441-50m")
    spoiled = text.replace("response_factor = 1.04", "response_factor = 1.15")  # isopentane, which no check covers
    assert spoiled != text
    done = qualify([Case(method_from_text(spoiled, "spoiled"))])
    assert (done.passed, missed(done)) == (False, {"isopentane"})
    assert "FAILED" in PdfReader(io.BytesIO(record.as_pdf(done))).pages[0].extract_text()
    assert os.environ["CDS_HOME"] == str(scratch_home)


def test_a_spoiled_baseline_fails(monkeypatch):
    def with_a_low_baseline(time_s, signal, settings):
        found, drop = integrate(time_s, signal, settings), 1e-3 * np.ptp(signal)
        peaks = tuple(replace(peak, area=peak.area + drop * (peak.end_s - peak.start_s)) for peak in found.peaks)
        return replace(found, peaks=peaks)

    monkeypatch.setattr(intake, "integrate", with_a_low_baseline)
    done = qualify([Case(load_method("astm-d3545-ethyl"))])
    assert "ethanol" in missed(done)
    assert not done.system_checks["Every result recomputes from its stored raw data"]


def test_a_miss_gives_exit_code_1(monkeypatch, tmp_path):
    from typer.testing import CliRunner

    from cds.cli import build_app

    spoiled = methods.builtin_text("en-14667").replace("* 100 / sample_mass_mg", "* 120 / sample_mass_mg")
    monkeypatch.setattr(protocol, "standard_cases", lambda: [Case(method_from_text(spoiled, "spoiled"))])
    done = CliRunner().invoke(build_app(), ["qualify", "--out", str(tmp_path / "q.pdf")])
    assert done.exit_code == 1
    assert "Missed in en-14667" in done.output
