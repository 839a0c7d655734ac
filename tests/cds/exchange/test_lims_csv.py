import csv
import io

import pytest

from cds.errors import InputError
from cds.exchange import lims_csv
from cds.exchange.csv_mapping import CsvMapping, read_mapping
from cds.exchange.csv_pages import read_page
from cds.processing.changes import revisions
from tests.cds.api import lab

KEYWORDS = {"Benzene": "Benzene", lab.DCE: "DCE", "toluene": "Toluene"}
SENAITE = {"layout": "senaite", "method": "solvents", "components": KEYWORDS, "non_detects": "zero"}
MAPPING_FILE = """format = 1
layout = "senaite"
method = "solvents"
non_detects = "empty"
sample_types = ["sample"]
[components]
benzene = "Benzene"
"1,2-dichloroethane" = "DCE"
"""


def text(store, **settings):
    mapping = CsvMapping.model_validate({"sample_types": ["sample"], **settings})
    return lims_csv.render(mapping, read_page(store, mapping, None, 100).entries).decode()


def test_senaites_layout_carries_sample_duplicate_and_qc_over_the_api(store):
    amounts, kinds = (
        {"benzene": 0.62, lab.DCE: 7.41},
        {"F-1": "sample", "F-1-D": "sample", "QC-1": "qc", "a,b": "sample"},
    )
    sequence_id = lab.run(store, [(lab.row("x", kind, lims_id), amounts) for lims_id, kind in kinds.items()])
    lab.batch(store, simulated=True)
    request = {"mapping": SENAITE | {"sample_types": ["sample", "qc"]}}
    with lab.served(store, role="lims") as http:
        page = http.post("/exports/csv", json=request)
        assert page.text.split("\r\n") == [
            ",Benzene,DCE,Toluene,end", "F-1,0.620,7.41,0,", "F-1-D,0.620,7.41,0,", "QC-1,0.620,7.41,0,", "end,,,,", "",
        ]  # fmt: skip
        unfit = lab.last_result(store, sequence_id)
        assert page.headers["CDS-Held-Back"] == str(unfit.id)
        lab.sign(store, unfit, "rejected")
        rest = http.post("/exports/csv", json=request | {"after": page.headers["CDS-Next"]})
        assert (rest.text, rest.headers["CDS-Retracted"]) == (",end\r\nend,\r\n", str(unfit.id))
        assert "non_detects" in lab.refusal(http.post("/exports/csv", json={"mapping": {}}), 422)
        misspelt = SENAITE | {"components": {"bensene": "B"}}
        assert "has no 'bensene'" in lab.refusal(http.post("/exports/csv", json={"mapping": misspelt}), 422)


def test_what_is_no_plain_number_is_written_as_the_mapping_says(sqlite_store):
    lab.run(sqlite_store, [(lab.row("fuel"), {"benzene": 2, "toluene": 0.2})])

    def values(**settings):
        return [row["value"] for row in csv.DictReader(io.StringIO(text(sqlite_store, **settings)))]

    assert values(non_detects="text") == ["2.00", "ND", "<0.5"]
    assert values(non_detects="zero") == ["2.00", "0", "0"]
    assert values(non_detects="empty", below_limit="limit", decimal_mark=",") == ["2,00", "", "0,5"]
    benzene, _, toluene = values(non_detects="empty", below_limit="value", values="unrounded")
    assert (float(benzene), float(toluene)) == pytest.approx((2, 0.2), rel=0.005)
    assert len(benzene) > 8
    assert values(non_detects="text", units=["mass %"]) == values(non_detects="text", status="approved") == []


def test_an_amount_beyond_its_calibration_goes_out_only_on_request(sqlite_store):
    strict = lab.METHOD.replace("extrapolate = true", "extrapolate = false")
    lab.run(sqlite_store, [(lab.row("fuel"), {"benzene": 20})], method=strict)

    def exported(**settings):
        mapping = CsvMapping.model_validate(SENAITE | {"sample_types": ["sample"], **settings})
        page = read_page(sqlite_store, mapping, None, 100)
        return [entry.cells for entry in page.entries], len(page.held_back)

    others = {"DCE": "0", "Toluene": "0"}
    assert exported(layout="long") == exported(layout="long", beyond_calibration="empty") == ([others], 1)
    assert exported(layout="wide") == exported(layout="senaite") == ([], 1)
    assert exported(beyond_calibration="value") == ([{"Benzene": "20.0", **others}], 0)
    assert exported(layout="wide", beyond_calibration="text")[0][0]["Benzene"] == "20.0 (above calibration)"
    remarks = {"layout": "wide", "beyond_calibration": "value", "columns": {"Notes": "remarks"}}
    assert "Benzene: above_calibration" in text(sqlite_store, **SENAITE | remarks)


def test_a_component_that_its_neighbour_hides_is_neither_zero_nor_plainly_absent(sqlite_store, command):
    command("simulate", "--method", "astm-d5441-100m", "--out", "run.cdf")
    command("analyze", "run.cdf", "--method", "astm-d5441-100m", "--set", "water_pct=0.05")

    def non_detects(treatment):
        rows = csv.DictReader(io.StringIO(text(sqlite_store, non_detects=treatment, include_simulated=True)))
        return {("obscured" in row["flags"], row["value"]) for row in rows if row["status"] == "not_detected"}

    assert non_detects("zero") == {(False, "0"), (True, "")}
    assert non_detects("text") == {(False, "ND"), (True, "ND (obscured)")}
    bare = CsvMapping(non_detects="empty", include_simulated=True, columns={"name": "component", "value": "value"})
    [entry] = read_page(sqlite_store, bare, None, 100).entries
    assert entry.held_back.keys() == {name for name, amount in entry.amounts.items() if "obscured" in amount.flags}


def test_a_wide_table_has_the_lims_own_headers_and_no_formulas(sqlite_store):
    lab.batch(sqlite_store, lims_id="=1+1;é")
    wide = SENAITE | {"layout": "wide", "delimiter": ";", "columns": {"Probe": "id", "Fassung": "version"}}
    assert text(sqlite_store, **wide) == 'Probe;Fassung;Benzene;DCE;Toluene\r\n"\'=1+1;é";1;2.00;0;5.00\r\n'


def test_a_result_that_went_out_and_has_no_correction_is_named(sqlite_store):
    result, cursor = lab.last_result(sqlite_store, lab.batch(sqlite_store)), None

    def retracted(status):
        nonlocal cursor
        batch = read_page(sqlite_store, CsvMapping(non_detects="zero", status=status), cursor, 100)
        cursor = batch.next
        return batch.retracted

    lab.sign(sqlite_store, result, "approved")
    assert retracted("approved") == []
    lab.sign(sqlite_store, result, "withdrawn")
    assert retracted("approved") == [result.id]
    second = revisions.correct_row(sqlite_store, lab.ADMIN, result.sample_id, lab.row("x", lims_id="FUEL-1"), "name")
    assert retracted("reportable") == []
    third = revisions.correct_row(sqlite_store, lab.ADMIN, result.sample_id, lab.row("x", lims_id="FUEL-2"), "mixed up")
    assert retracted("reportable") == [second.id]
    revisions.set_aside_injection(sqlite_store, lab.ADMIN, result.injections[0].id, "a bubble")
    assert retracted("reportable") == [third.id]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"empty"', '"text"', "SENAITE reads `ND` as 0"),
        ('"DCE"', '"1,2-DCE"', "no SENAITE keyword"),
        ('"DCE"', '"Benzene"', "given twice"),
        ("layout", "laiout", "laiout"),
        ('method = "solvents"', "", "needs the `method`"),
        ("= 1", "1", "line 1"),
    ],
)
def test_an_unfit_mapping_is_refused_with_its_file_and_cause(tmp_path, old, new, cause):
    (tmp_path / "m.toml").write_text(MAPPING_FILE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"m\.toml: .*{cause}"):
        read_mapping(tmp_path / "m.toml")
