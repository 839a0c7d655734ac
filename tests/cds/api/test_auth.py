"""Every route against every role. The table is written out, so that a new route cannot slip in unjudged."""

import re

from cds.store.access import ROLES
from cds.store.integrity import audit
from tests.cds.api import lab

READERS = {"viewer", "analyst", "reviewer", "admin", "lims"}
OPERATORS = {"analyst", "lims", "admin"}
ANALYSTS = {"analyst", "admin"}
WHO_MAY = {
    route: roles
    for roles, routes in [
        (set(ROLES), ["GET /me"]),
        (
            READERS,
            [
                "GET /results",
                "GET /results/search",
                "GET /results/review-queue",
                "GET /results/{}",
                "GET /results/{}/report.pdf",
                "GET /sequences",
                "GET /sequences/{}",
                "GET /sequences/{}/report.pdf",
                "GET /sequences/{}/origin",
                "GET /samples",
                "GET /samples/{}",
                "GET /injections/{}",
                "GET /injections/{}/original",
                "POST /injections/{}/preview",
                "GET /traces/{}/export",
                "GET /traces/{}/integration",
                "GET /traces/{}/integrations",
                "GET /calibrations",
                "GET /calibrations/{}",
                "GET /methods",
                "GET /methods/{}",
                "GET /methods/{}/versions",
                "GET /instruments",
                "GET /events",
                "GET /audit",
                "GET /audit/export.csv",
                "GET /sequences/{}/summary.xlsx",
                "GET /sequences/{}/summary.csv",
                "GET /sequences/{}/summary.pdf",
                "GET /sequences/{}/certificates.zip",
                "GET /results/{}/certificate.pdf",
                "GET /calibrations/{}/report.pdf",
                "GET /deliveries",
                "GET /settings",
                "GET /sending",
                "POST /exports/csv",
            ],
        ),
        (
            OPERATORS,
            [
                "POST /sequences",
                "POST /sequences/{}/rows",
                "PUT /sequences/{}/order",
                "POST /sequences/{}/start",
                "POST /sequences/{}/pause",
                "POST /sequences/{}/resume",
                "POST /sequences/{}/abort",
                "POST /samples/{}/skip",
                "PATCH /samples/{}/inputs",
                "POST /sequences/{}/cancel",
                "POST /injections/{}/set-aside",
            ],
        ),
        (OPERATORS | {"instrument"}, ["POST /uploads"]),
        (
            ANALYSTS,
            [
                "POST /sequences/{}/recalculate",
                "POST /sequences/{}/reprocess",
                "PUT /samples/{}",
                "POST /methods",
                "POST /injections/{}/integrations",
                "POST /injections/{}/peak-names",
                "POST /injections/{}/peak-names/clear",
                "POST /calibrations/{}/exclusions",
            ],
        ),
        (
            {"reviewer", "admin"},
            [
                "GET /audit/verification",
                "POST /results/{}/signatures",
                "POST /results/signatures",
                "POST /results/{}/acceptances",
            ],
        ),
        (
            {"admin"},
            [
                "GET /users",
                "POST /users",
                "PATCH /users/{}",
                "PUT /users/{}/password",
                "POST /users/{}/login-links",
                "GET /tokens",
                "POST /tokens",
                "DELETE /tokens/{}",
                "GET /webhooks",
                "POST /webhooks",
                "PATCH /webhooks/{}",
                "PATCH /settings",
                "POST /sending/resume",
                "DELETE /webhooks/{}",
                "POST /webhooks/{}/secret",
                "POST /deliveries/{}/retry",
                "POST /deliveries/{}/abandon",
            ],
        ),
        (
            {"instrument", "admin"},
            [
                "GET /site/checkpoints/{}",
                "POST /site/reports",
                "PUT /site/orders/{}",
                "PUT /site/sequences/{}",
                "PUT /site/injections/{}",
            ],
        ),
    ]
    for route in routes
}


@lab.on_one_database
def test_every_route_admits_just_its_roles(store):
    secrets = {role: lab.token(store, role) for role in ROLES}
    with lab.served(store) as http, lab.connect(http.url) as stranger:
        entries = audit.list_entries(store, limit=1)
        paths = lab.ok(stranger.get("/openapi.json"))["paths"]
        documented = {
            f"{method.upper()} {re.sub(r'{.*?}', '{}', path.removeprefix('/api/v1'))}": operation.get("x-roles")
            for path, methods in paths.items()
            for method, operation in methods.items()
        }
        assert documented.pop("GET /health") is None
        assert documented.keys() == WHO_MAY.keys()
        for route, allowed in WHO_MAY.items():
            method, path = route.replace("{}", "999").split()
            own_password = path.endswith("/password")  # anyone may set their own, so the service decides
            request = {"json": {"password": lab.PASSWORD} if own_password else {}} if method != "GET" else {}
            request["params"] = {"seconds": 0} if path == "/events" else {}
            assert set(documented[route]) == (set(ROLES) if own_password else allowed), route
            lab.refusal(stranger.request(method, path, **request), 401)
            lab.refusal(stranger.request(method, path, headers=lab.bearer("cds_guess"), **request), 401)
            for role, secret in secrets.items():
                status = stranger.request(method, path, headers=lab.bearer(secret), **request).status_code
                assert status in ((200, 404, 409, 422) if role in allowed else (403,)), (route, role, status)
    assert audit.list_entries(store, limit=1) == entries


def test_a_lims_may_have_an_injection_repeated_but_not_drop_one(sqlite_store):
    injection = lab.last_result(sqlite_store, lab.batch(sqlite_store)).injections[0].id
    with lab.served(sqlite_store, role="lims") as http:
        lab.refusal(http.post(f"/injections/{injection}/set-aside", json={"reason": "odd"}), 403)
        again = lab.ok(http.post(f"/injections/{injection}/set-aside", json={"reason": "odd", "repeat": True}))
        assert (again["state"], again["injections"][0]["state"]) == ("pending", "set_aside")
        lab.refusal(http.post(f"/samples/{again['id']}/skip", json={"reason": "and so be rid of it"}), 403)
