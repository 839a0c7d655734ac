from cds.processing.changes import revisions
from cds.store.data.calibrations import list_calibrations
from tests.cds.api import lab
from tests.cds.web.reading import text_of


def test_an_exclusion_that_fails_a_check_of_the_calibration_says_so(sqlite_store, visit, command):
    command("template", "--method", "en-14667", "--out", "batch.csv")
    command("run", "batch.csv", "--method", "en-14667")
    viewer, [whole] = visit("viewer"), list_calibrations(sqlite_store)
    assert "Failed:" not in text_of(viewer.get(f"/calibrations/{whole.id}"))
    revisions.exclude_point(sqlite_store, lab.ADMIN, whole.id, "ethanol", 0, "a bubble")
    shown = text_of(viewer.get(f"/calibrations/{whole.id}/newest", follow_redirects=True))
    assert "Failed: calibration levels" in shown
