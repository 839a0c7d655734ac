import pytest

import methods
from cds.formats.sequences.sheet import rows_from_cells
from cds.web.cells import cells_of, check_cells, columns_of, own_spelling

METHOD = methods.load_builtin("en-14667")


def places(cells, **more):
    return [(p.row, p.column, p.blocking) for p in check_cells(cells, METHOD, None, **more)]


@pytest.mark.parametrize("method_id", methods.builtin_ids())
def test_a_template_fits_the_grid_and_comes_back_from_its_cells(method_id):
    method = methods.load_builtin(method_id)
    template = methods.template_rows(method)
    assert set(template[0]) <= {column.name for column in columns_of(method)}
    assert check_cells(template, method, None) == []
    rows = rows_from_cells(template, method, "grid")
    assert rows_from_cells([cells_of(row) for row in rows], method, "grid") == rows


def test_numbers_that_look_like_thousands_survive_a_correction():
    cells = {"name": "a", "sample_mass_mg": "1.234e0", "amount:ethanol": "0.30000000000000004", "dilution": "1e-7"}
    [row] = rows_from_cells([cells], METHOD, "grid")
    assert rows_from_cells([cells_of(row)], METHOD, "grid") == [row]


@pytest.mark.parametrize(
    ("column", "text", "blocking"),
    [
        ("sample_mass_mg", "12o", True),
        ("sample_mass_mg", "", False),
        ("sample_mass_mg", "-3", False),
        ("amount:ethanol", "much", True),
        ("name", "", True),
        ("type", "stnadard", False),
        ("injections", "0", True),
    ],
)
def test_a_problem_is_put_at_its_cell_even_below_an_empty_row(column, text, blocking):
    cells = [{}, *methods.template_rows(METHOD)]
    cells[-1][column] = text
    assert places(cells) == [(len(cells) - 1, column, blocking)]


def test_an_unknown_column_is_marked_at_its_header():
    assert places([{"name": "a", "wieght": "1"}]) == [(None, "wieght", True)]


def test_added_rows_may_rest_on_the_standards_before_them():
    *earlier, last = methods.template_rows(METHOD)
    assert places([last]) == [(0, None, False)]
    assert places([last], earlier=rows_from_cells(earlier, METHOD, "earlier")) == []


def test_pasted_headers_take_the_grids_spelling():
    labels = ["Sample Name", "Sample mass (mg)", "Amount: Ethanol", "wieght"]
    assert [own_spelling(label, METHOD) for label in labels] == ["name", "sample_mass_mg", "amount:ethanol", "wieght"]
