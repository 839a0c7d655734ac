import io
import zipfile

import pytest
from PIL import Image
from pypdf import PdfReader

from cds import reports
from cds.errors import InputError, NotAllowedError
from cds.presentation.logo import logo_png
from cds.processing.changes.decisions import accept_doubt
from cds.processing.changes.revisions import correct_row
from cds.store.data.letterhead import Letterhead, set_letterhead
from cds.store.data.settings import change_settings
from cds.store.integrity.signatures import add_signature
from cds.store.integrity.verify import verify
from tests.cds import small_lab as lab
from tests.cds.presentation.batch import batch, with_sample
from tests.cds.reports.test_reports import text_of

SPECIFIED = (
    lab.METHOD.replace("rounding.decimals = 2", 'rounding.decimals = 2\nreporting_limit = 5\nlimit_on = "found"')
    + '[[checks]]\nkind = "specification"\nname = "grade A"\ncomponents = ["ethanol"]\nmax = "20"\n'
)


def pages_of(pdf):
    return PdfReader(io.BytesIO(pdf)).pages


def test_a_certificate_is_one_page_with_letterhead_limits_and_signatures(sqlite_store):
    picture = io.BytesIO()
    Image.new("CMYK", (3000, 500)).save(picture, "JPEG")
    head = Letterhead(name="分析 실험실 Лаб <b>", address="1 Quay", logo_png=logo_png(picture.getvalue(), "logo.jpg"))
    with pytest.raises(NotAllowedError):
        set_letterhead(sqlite_store, lab.ANALYST, head)
    set_letterhead(sqlite_store, lab.ADMIN, head)
    rows = [lab.sample("long name " * 200, 25), with_sample(lab.sample("clean", 1), inputs={"dilution": 10.0})]
    over, clean = batch(sqlite_store, rows, SPECIFIED)
    assert "NOT YET APPROVED" in text_of(reports.certificate(sqlite_store, over.id))
    pdf = reports.certificate(sqlite_store, lab.approve(sqlite_store, over).id)
    [page], text = pages_of(pdf), text_of(pdf)
    for wanted in (
        "分析",
        "실험실",
        "Лаб <b>",
        "1 Quay",
        "ethanol 25.00 mg/L 5.00 at most 20 mg/L NO",
        "reviewer approved",
    ):
        assert wanted in text
    assert ("NOT YET APPROVED" in text, len(page.images)) == (False, 1)
    assert all(
        "/FontFile2" in font["/FontDescriptor"]
        for font in map(page["/Resources"]["/Font"].__getitem__, page["/Resources"]["/Font"])
    )
    assert "ethanol <50.00 mg/L 50.00" in text_of(
        reports.certificate(sqlite_store, clean.id)
    )  # 5 mg/L, diluted tenfold
    assert verify(sqlite_store).problems == []


def test_what_is_no_picture_is_refused():
    with pytest.raises(InputError, match=r"logo\.svg: .* PNG or JPEG"):
        logo_png(b"<svg/>", "logo.svg")


def test_no_report_on_one_sample_names_another(sqlite_store):
    own, _ = batch(sqlite_store, [lab.sample("Acme drum", 25), lab.sample("Acme", 30)], name="for Rival Ltd")
    row = with_sample(lab.sample("Acme drum", 25), inputs={"dilution": 2.0})[0]
    own = correct_row(sqlite_store, lab.ANALYST, own.sample_id, row, "mixed up with ACME (L-Acme) in for Rival Ltd")
    record, certificate = (
        text_of(write(sqlite_store, own.id)) for write in (reports.sample_report, reports.certificate)
    )
    for text in (record, certificate):
        assert "Acme drum" in text
        assert not any(name in text.replace("Acme drum", "") for name in ("Acme", "ACME", "Rival"))
    assert all(words in record for words in ("Dilution: none → 2", "ethanol: 25.00 mg/L → 50.00 mg/L", "standard 40"))


def test_held_amounts_are_not_certified(sqlite_store):
    good, held = batch(sqlite_store, [lab.sample("a/../b", 25), lab.sample("held", 31)])
    add_signature(sqlite_store, lab.REVIEWER, held.id, "rejected", "the wrong drum")
    text = text_of(reports.certificate(sqlite_store, held.id))
    assert ("REJECTED" in text, "31.00" in text) == (True, False)
    archive = zipfile.ZipFile(io.BytesIO(reports.certificates(sqlite_store, good.sequence_id)))
    assert archive.namelist() == [f"certificate-{good.id}-a-b.pdf"]


def test_reports_state_an_approval_of_ones_own_change(sqlite_store):
    [lot] = batch(sqlite_store, [lab.sample("lot", 25)])
    change_settings(sqlite_store, lab.ADMIN, {"one_person_lab": True}, "I work alone")
    lot = correct_row(sqlite_store, lab.ADMIN, lot.sample_id, lab.sample("lot 1", 25)[0], "its full name")
    add_signature(sqlite_store, lab.ADMIN, lot.id, "approved")
    for pdf in (reports.certificate(sqlite_store, lot.id), reports.summary_report(sqlite_store, lot.sequence_id)):
        assert "one-person lab" in text_of(pdf)


def test_reports_tell_a_guard_from_the_methods_checks_and_state_its_acceptance(sqlite_store):
    *_, lot = batch(sqlite_store, [(lab.standard(30)[0], 20), lab.sample("lot", 25)])  # a standard off the line
    guards = [check.name for check in lot.checks if check.guard and check.blocks]
    checks, _, rest = text_of(reports.sample_report(sqlite_store, lot.id)).partition("Guards: checks by the software")
    assert guards
    assert ("FAILED" in checks, f"{guards[0].capitalize()} (" in rest) == (False, True)
    for guard in guards:
        lot = accept_doubt(sqlite_store, lab.REVIEWER, lot.id, guard, "it is for screening")
    assert "doubt accepted" in text_of(reports.sample_report(sqlite_store, lot.id))
    assert "it is for screening" in text_of(reports.certificate(sqlite_store, lot.id))


def test_a_calibration_report_gives_points_and_units(sqlite_store):
    [lot] = batch(sqlite_store, [lab.sample("lot", 25)])
    text = text_of(reports.calibration_report(sqlite_store, lot.calibration_id))
    assert all(
        words in text
        for words in ("ethanol: linear", "Amount (mg/L)", "Area (pA·s)", "standard 40 40 ", "Standards injected")
    )
