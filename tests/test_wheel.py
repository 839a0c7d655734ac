"""The installed wheel works in a project whose own modules have the names of our packages."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel is pure Python, so to unpack it is to install it."""
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site-packages")
    return folder / "site-packages"


def run_in(project, installed, files, *arguments):
    for name, text in files.items():
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).write_text(text, encoding="utf-8")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(project), str(installed)])}
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    done = subprocess.run([sys.executable, *arguments], cwd=project, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_client_imports_beside_a_users_methods_py(installed, tmp_path):
    files = {f"{name}.py": "OWNER = 'user'" for name in ("methods", "integration", "drivers", "simulator")}
    files["script.py"] = "from cds.client import Client\nimport cds, methods\nprint(methods.OWNER, cds.__file__)"
    assert run_in(tmp_path, installed, files, "script.py").startswith(f"user {installed}")


def test_the_fixture_runs_from_a_users_tests_integration(installed, tmp_path):
    test = f"""
import cds, integration, methods

def test_lims(cds_server):
    assert cds.__file__.startswith({str(installed)!r})
    assert integration.OWNER == methods.OWNER == "user"
    rows = [{{"name": "lot 7", "vial": 1, "water_pct": 0.05, "true:methanol": 0.3}}]
    (result,) = cds_server.run("astm-d5441-100m", rows)
    assert [item.id for item in cds_server.client.new_results()] == [result.id]
    assert abs(next(each.amount for each in result.results if each.component == "methanol") - 0.3) < 0.015
"""
    files = {
        "conftest.py": 'pytest_plugins = ["cds.testing"]',
        "methods.py": "OWNER = 'user'",
        "tests/integration/__init__.py": "OWNER = 'user'",
        "tests/integration/test_lims.py": test,
    }
    assert "1 passed" in run_in(tmp_path, installed, files, "-m", "pytest", "-q")
