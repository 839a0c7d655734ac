from cds.processing.files import FileRow, store_files
from cds.processing.stored_runs import quantify_stored
from cds.store.data.injections import NewInjection
from cds.store.data.run_search import find_runs
from tests.cds.api import lab


def test_a_run_waits_until_it_is_given_a_method_and_is_then_found_once(store):
    rows = [
        FileRow(lab.row(name), (NewInjection([lab.trace(lab.STANDARD, n)]),)) for n, name in enumerate(("A_1", "AB1"))
    ]
    store_files(store, lab.ADMIN, "Monday", rows, None)
    assert [run.id for run in find_runs(store, search="monday a_")] == [1]
    quantify_stored(store, lab.ADMIN, "Tuesday", [(lab.row("A_1", "standard"), [1])], lab.add_method(store))
    assert [(run.id, run.method) for run in find_runs(store)] == [(3, "solvents"), (2, None)]
    assert [run.id for run in find_runs(store, without_method=True)] == [2]
