"""docker-compose.yml, with no Docker engine: checked against the Compose schema, and its commands run as processes."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import yaml

from cds.client import Client
from cds.server import listen
from cds.store import Store
from cds.store.integrity.verify import verify
from tests.cds.api import lab
from tests.cds.api.processes import running

ROOT = Path(__file__).resolve().parents[1]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text(encoding="utf-8"))
SERVICES = COMPOSE["services"]


def test_it_follows_the_compose_schema():
    schema = json.loads((files("check_jsonschema") / "builtin_schemas/vendor/compose-spec.json").read_bytes())
    jsonschema.validate(COMPOSE, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"services": {"server": SERVICES["server"] | {"helthcheck": {}}}}, schema)


def test_it_holds_no_secret_opens_only_loopback_and_names_only_what_it_has():
    for service in SERVICES.values():
        assert all(v.startswith("${") for k, v in service.get("environment", {}).items() if "PASSWORD" in k)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert {volume.split(":")[0] for volume in service.get("volumes", ())} <= COMPOSE["volumes"].keys()
        for other, need in service.get("depends_on", {}).items():
            assert ("healthcheck" in SERVICES[other]) == (need["condition"] == "service_healthy")
    copied = re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(encoding="utf-8"), re.MULTILINE)
    assert {path.parent.name for path in ROOT.glob("*/py.typed")} | {"constraints.txt"} <= set(copied)
    assert all((ROOT / name).exists() for name in copied)


def test_its_commands_make_a_working_site(postgres_url, tmp_path, command, monkeypatch):
    """Only addresses, ports and volumes are replaced. The test's own PostgreSQL stands in for that service."""
    with ExitStack() as held:
        ports = {name: held.enter_context(listen("127.0.0.1", 0)).getsockname()[1] for name in SERVICES}
    (tmp_path / "enrolment").mkdir()

    def local(name, words):
        text = re.sub(r"(?<=//)(server|scheduler):\d+", lambda m: f"127.0.0.1:{ports[m[1]]}", json.dumps(words))
        text = re.sub(r"\b(8000|8786)\b", str(ports[name]), text).replace("0.0.0.0", "127.0.0.1")
        return json.loads(text.replace("/enrolment", (tmp_path / "enrolment").as_posix()))

    def environment(name):
        own = {"CDS_DATABASE_URL": postgres_url} if "environment" in SERVICES[name] else {}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return {"CDS_HOME": str(tmp_path / name), "PATH": path, **own}

    def up(name):
        service, log = SERVICES[name], tmp_path / f"{name}.log"
        process = stack.enter_context(running(local(name, service["command"]), log, **environment(name)))

        def healthy():
            assert process.poll() is None, log.read_text(encoding="utf-8")
            if not re.search("Serving|Scheduler at", log.read_text(encoding="utf-8")):
                return False
            check = local(name, service["healthcheck"]["test"][1:])
            return subprocess.run(check, env=os.environ | environment(name), capture_output=True).returncode == 0

        if "healthcheck" in service:
            lab.eventually(healthy)
        return process

    with ExitStack() as stack, Store(postgres_url) as store:
        up("server")
        assert up("enrol").wait(120) == 0
        for name in ("instrument-pc", "scheduler", "worker"):
            up(name)
        lab.add_method(store)
        client = stack.enter_context(Client(f"http://127.0.0.1:{ports['server']}", lab.token(store, "lims")))
        lab.eventually(lambda: b'"bench/simulator"' in client.call("GET", "instruments", bytes))
        sequence = client.submit_worklist("solvents", lab.worklist("FUEL-1")["rows"], instrument="bench/simulator")
        lab.eventually(lambda: client.sequence(sequence.id).state == "done")
        [first] = client.find_results(lims_id="FUEL-1")
        assert first.results[0].amount == pytest.approx(4, rel=0.1)

        scheduler = f"tcp://127.0.0.1:{ports['scheduler']}"
        monkeypatch.setenv("CDS_DATABASE_URL", postgres_url)
        command("reprocess", "--reason", "a test", "--scheduler", scheduler)
        [second] = client.find_results(lims_id="FUEL-1")
        assert (second.version, second.results) == (first.version + 1, first.results)
        assert verify(store).problems == []
