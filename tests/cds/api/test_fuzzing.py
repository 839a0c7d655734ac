"""schemathesis on every route. The server runs no background tasks, so no invented webhook is ever called."""

import json
import os
from functools import cache

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.cds.api import lab

EXAMPLES = int(os.environ.get("CDS_FUZZ_EXAMPLES", "3"))  # for each route and mode
CHECKS = [not_a_server_error, checks.status_code_conformance, checks.response_schema_conformance]


def test_no_request_gets_a_server_error_or_an_undocumented_answer(store):
    lab.batch(store)
    lab.add_user(store, "reviewer", "reviewer")
    lab.token(store, "viewer")  # the one that gets revoked
    answered = set()
    with lab.served(store, background=False) as http:
        token = {"Authorization": http.headers["Authorization"]}
        document = http.get("/openapi.json").text
        # What breaks the schema is refused before any database is asked, so one is enough for that.
        for mode in GenerationMode if store.engine.name == "sqlite" else [GenerationMode.POSITIVE]:
            for case in _requests(document, mode):
                answered.add(case.call_and_validate(http.url, headers=dict(token), checks=CHECKS).status_code)
        lab.ok(http.get("/me"))
    assert {200, 201, 404, 422} <= answered


@cache
def _requests(document, mode):
    """To invent them takes longer than to send them, so both databases get the same ones."""
    cases = []
    for operation in (
        found.ok() for found in schemathesis.openapi.from_dict(json.loads(document)).get_all_operations()
    ):
        if mode.is_negative and not (operation.body or operation.query or operation.path_parameters):
            continue

        @given(operation.as_strategy(generation_mode=mode))
        @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
        def invent(case):
            _aim(case)
            cases.append(case)

        invent()
    return cases


def _aim(case):
    """At records that exist, half of the time, so that requests get past the look-up."""
    for name, value in (case.path_parameters or {}).items():
        if isinstance(value, int) and (value % 2 == 0 or name == "token_id"):
            case.path_parameters[name] = 1
    if case.path.endswith("/events"):
        case.query = {**(case.query or {}), "seconds": 0}
    if case.path.endswith("report.pdf") and EXAMPLES < 20:  # slow, and tested on their own
        case.path_parameters = dict.fromkeys(case.path_parameters, 99)
