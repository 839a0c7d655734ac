import re
import signal
import subprocess
import sys

import httpx
import pytest

from tests.cds.small_lab import STANDARDS, inject, plan


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as a POSIX signal")
def test_the_demo_prints_the_truth_and_serves_all_five_standards(command):
    program = [sys.executable, "-m", "cds", "demo", "--port", "0"]
    with subprocess.Popen(program, stdout=subprocess.PIPE, encoding="utf-8") as demo:
        try:
            printed = ""
            for line in demo.stdout:
                printed += line
                if "/login/link" in line:
                    break
            reported, true = re.search(r"methyl tert-butyl ether +([\d.]+) +([\d.]+)", printed).groups()
            assert float(reported) == pytest.approx(float(true), abs=0.08)  # D5441's r at 97 %
            link = line.strip()
            bearer = {"Authorization": f"Bearer {command('token', 'create', '--role', 'lims').out.strip()}"}
            with httpx.Client(base_url=link.partition("/login")[0], trust_env=False, timeout=120) as http:
                assert http.get("/api/v1/results").status_code == 401
                items = http.get("/api/v1/results?limit=200", headers=bearer).json()["items"]
                assert (
                    "MTBE product" in http.get(link, follow_redirects=True).text + http.get("/results?search=MTBE").text
                )
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
    assert len({item["method"]["key"] for item in items}) == 5
    assert all(item["simulated"] for item in items)
    assert {c["name"] for item in items for c in item["checks"] if c["passed"] is False} == {"check standard"}


def test_the_demo_keeps_out_of_a_store_with_real_runs(command, sqlite_store):
    inject(sqlite_store, plan(sqlite_store, STANDARDS), 0, 10, instrument="GC 1")
    assert "CDS_HOME" in command("demo", "--no-serve", code=1).err
