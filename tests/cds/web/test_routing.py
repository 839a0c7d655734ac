import re
from html import unescape

import pytest

from cds.processing.changes import revisions
from cds.store.data.method_versions import save_method
from cds.store.data.results import current_results
from cds.store.data.sequences import create_sequence
from tests.cds.api import lab
from tests.cds.web.reading import text_of

AWKWARD = "<script>alert('Проба')</script> \"№1\" &amp;"
MENU = ["/instruments", "/sequences", "/results", "/review", "/calibrations", "/control-charts", "/methods", "/audit"]


def test_an_empty_store_explains_itself_on_every_page(visit):
    admin = visit("admin")
    texts = " ".join(text_of(admin.get(path)) for path in [*MENU, "/users", "/account", "/sequences/new"])
    for hint in ("No instrument", "No sequences yet", "No results yet", "Nothing waits", "No calibrations", "No QC"):
        assert hint in texts


@pytest.mark.parametrize("role", ["admin", "viewer"])
def test_every_link_leads_to_a_page_on_which_users_text_stays_text(sqlite_store, visit, role):
    method = lab.METHOD.replace("Three solvents by external standard", "<script>alert(1)</script>")
    save_method(sqlite_store, lab.ADMIN, method + "\n", AWKWARD)
    samples = [(lab.row(AWKWARD, "qc", lims_id=AWKWARD), {"benzene": 2 + n}) for n in range(2)]
    sequence_id = lab.run(sqlite_store, [*samples, (lab.row(AWKWARD), None)], name=AWKWARD, method=method, standards=2)
    first, *_, last = current_results(sqlite_store, sequence_id)
    lab.sign(sqlite_store, last, "rejected", AWKWARD)
    revisions.exclude_point(sqlite_store, lab.ADMIN, first.calibration_id, "benzene", 0, AWKWARD)
    revisions.recalculate(sqlite_store, lab.ADMIN, sequence_id, AWKWARD)
    revisions.set_aside_injection(sqlite_store, lab.ADMIN, first.injections[0].id, AWKWARD)
    browser, seen, waiting = visit(role), set(), {*MENU, "/methods/en-14667"}
    while waiting:
        seen.add(path := waiting.pop())
        response = browser.get(path, follow_redirects=True)
        assert response.status_code == 200, path
        assert "<script>alert" not in response.text, path
        links = map(unescape, re.findall(r'<a [^>]*href="([/?][^"]*)"', response.text))
        absolute = {str(response.url.path) + link if link.startswith("?") else link for link in links}
        waiting |= {link for link in absolute - seen if not re.search("^/api/|/login|astm|epa|/file", link)}
    assert {"/results/1", "/calibrations/1?component=benzene", "/injections/1"} <= seen
    assert AWKWARD in text_of(browser.get(f"/results/{last.id}"))


def test_a_wrong_address_gets_a_page_that_says_so(sqlite_store, visit):
    create_sequence(sqlite_store, lab.ADMIN, "files", [lab.row("a")], method_text=None)
    admin = visit("admin")
    for path, status, words in [
        ("/nowhere", 404, "no page at this address"),
        ("/results/99999999999999999999", 404, "no result"),
        ("/results/first", 422, "unusable result_id"),
        ("/results?since=yesterday", 422, "unusable since"),
        ("/results?search=%00", 422, "unusable search"),
        ("/audit?sequence=99999999999999999999", 422, "unusable sequence"),
        ("/methods/none", 404, "no method none"),
        ("/methods/epa-1671?set.basis=damp", 422, "choose one of"),
        ("/compare?old=en-14667@x&new=en-14667", 422, "whole number"),
        ("/sequences/1/add", 409, "has no method"),
        ("/samples/1/correct", 409, "no method"),
    ]:
        assert words in text_of(admin.get(path), status), path
    assert admin.get("/api/v1/nowhere").headers["content-type"] == "application/problem+json"
