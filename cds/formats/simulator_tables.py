"""The tables that a lab gives the simulator: its own compounds, and measured times to fit compounds from."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from cds.errors import InputError, TooLargeError
from cds.formats import limits
from cds.formats.archives import ZIP_MAGIC
from cds.formats.atomic import atomic_write
from cds.formats.method_files import LoadedMethod, load_method, method_from_text
from cds.formats.tables.table import DELIMITERS, Line, csv_bytes, split_lines, table_mark, unguarded
from cds.formats.text.decoding import read_text
from cds.formats.text.numbers import parse_number
from cds.home import home
from methods import builtin_ids
from methods.names import letters_and_digits
from simulator import Library, SimulationError, builtin_library
from simulator.column.library import NUMBER_COLUMNS, TEXT_COLUMNS
from simulator.column.retention import REFERENCE_FILM_RATIO
from simulator.development.sketch import complete_sketch

if TYPE_CHECKING:
    from simulator.development.fitting import MeasuredRun, RetentionFit

Cells = dict[str, str]

MAX_ROWS = 20_000
MAX_FIT_ROWS = 2_000
_HEAD_LINES = 30
_TIME_COLUMNS = {"retention_time_s": 1, "retention_time_min": 60}
_SPELLINGS = {name.replace("_", ""): name for name in (*TEXT_COLUMNS, *NUMBER_COLUMNS, *_TIME_COLUMNS)}
_SPELLINGS["component"] = "compound"


def compounds_folder() -> Path:
    return home() / "compounds"


def tables_in(folder: Path) -> list[Path]:
    """By name, without hidden files and a spreadsheet's lock files."""
    return sorted(path for path in folder.glob("[!.~]*") if path.suffix.lower() in (".csv", ".xlsx"))


def load_library(extra: Path | None = None) -> Library:
    """The built-in compounds, then each table in the data folder by name, then `extra`. A later table wins."""
    library = builtin_library()
    for path in [*tables_in(compounds_folder()), *filter(None, [extra])]:
        library = library.with_rows(_read_table(path, TEXT_COLUMNS, NUMBER_COLUMNS, MAX_ROWS))
    return library


def load_sketch(ref: str, assignments: Mapping[str, str] | None = None) -> tuple[LoadedMethod, list[str]]:
    """As `load_method`, but a file may lack all that a prediction can do without. Also gives what was assumed."""
    if ref.strip().lower() in builtin_ids() or not Path(ref).is_file():
        return load_method(ref, assignments), []
    text, assumed = complete_sketch(read_text(Path(ref)), ref)
    return method_from_text(text, ref, assignments), assumed


def read_measured_runs(path: Path) -> tuple[list["MeasuredRun"], dict[str, str]]:
    """The runs, one for each method with the mean of its replicates, and the formulas by compound."""
    from simulator.development.fitting import MeasuredRun

    times_s: dict[str, dict[str, list[float]]] = {}
    spellings: dict[str, str] = {}
    formulas = {}
    for place, cells in _read_table(path, ("method", "compound", "formula"), _TIME_COLUMNS, MAX_FIT_ROWS):
        given = [float(cells[column]) * seconds for column, seconds in _TIME_COLUMNS.items() if column in cells]
        if len(given) != 1 or not {"method", "compound"} <= cells.keys():
            raise InputError(f"{place}: needs method, compound, and one of {' and '.join(_TIME_COLUMNS)}")
        name = spellings.setdefault(cells["compound"].casefold(), cells["compound"])
        times_s.setdefault(cells["method"], {}).setdefault(name, []).append(given[0])
        if "formula" in cells:
            builtin_library().with_rows([(place, {"compound": name, "formula": cells["formula"]})])
            formulas[name] = cells["formula"]
    runs = []
    for ref, replicates in times_s.items():
        beside = path.parent / ref.replace("\\", "/")
        conditions = load_sketch(str(beside) if beside.is_file() else ref)[0].method.run_conditions
        try:
            runs.append(MeasuredRun.under(ref, conditions, {name: sum(t) / len(t) for name, t in replicates.items()}))
        except SimulationError as error:
            raise InputError(f"{ref}: {error}") from None
    return runs, formulas


def write_fits(path: Path, fits: Sequence["RetentionFit"], formulas: dict[str, str]) -> None:
    header = "compound formula phase Tchar_C theta_char_K dCp_J_mol_K phi0_film_over_diameter status source"
    rows = [
        (
            *(fit.compound, formulas.get(fit.compound, ""), fit.phase),
            *(round(value, 4) for value in (fit.tchar_c, fit.theta_k, fit.dcp_j_mol_k)),
            *(REFERENCE_FILM_RATIO, "fitted", f"{fit.runs} runs, within {100 * fit.worst_error:.2f} %"),
        )
        for fit in fits
    ]
    with atomic_write(path) as file:
        file.write(csv_bytes([header.split(), *rows]))


def _column_name(label: str) -> str:
    letters = letters_and_digits(label)
    return _SPELLINGS.get(letters, letters)


def _candidates(path: Path) -> Iterator[tuple[str, Iterator[Line]]]:
    """Each way to see the file as rows, with its delimiter."""
    if limits.read_bytes(path, limits.MAX_DOCUMENT_BYTES, count=4) == ZIP_MAGIC:
        from cds.formats.tables.workbook import read_sheets

        yield from (("\t", iter(sheet.lines)) for sheet in read_sheets(path))
    else:
        text = read_text(path)
        yield from ((delimiter, split_lines(text, delimiter, path)) for delimiter in DELIMITERS[:-1])


def _find_table(path: Path, most_rows: int) -> tuple[str, list[str], list[Line]]:
    for delimiter, lines in _candidates(path):
        for _, labels in islice(lines, _HEAD_LINES):
            if len(labels) > 1 and "compound" in map(_column_name, labels):
                body = [line for line in islice(lines, most_rows + 1) if line[1] != labels]
                if len(body) > most_rows:
                    raise TooLargeError(f"{path}: has more rows than the limit of {most_rows:,}")
                if not body:
                    raise InputError(f"{path}: has no rows under its header")
                return delimiter, labels, body
    raise InputError(f"{path}: no header row has a column named compound")


def _read_table(
    path: Path, texts: Collection[str], numbers: Collection[str], most_rows: int
) -> list[tuple[str, Cells]]:
    """Each row's place and filled cells, with numbers in plain form. Columns of the user's own are ignored."""
    delimiter, labels, body = _find_table(path, most_rows)
    columns, known = list(map(_column_name, labels)), [*texts, *numbers]
    for label, column in zip(labels, columns, strict=True):
        if column in known and columns.count(column) > 1:
            raise InputError(f"{path}: the column {label} is there twice")
        if column not in known and (close := get_close_matches(column, set(known) - set(columns), n=1, cutoff=0.8)):
            raise InputError(f"{path}: there is no column {label}. Did you mean {close[0]}?")
    table = [(number, dict(zip(columns, cells, strict=False)), len(cells)) for number, cells in body]
    mark = table_mark((cells.get(column, "") for _, cells, _ in table for column in numbers), delimiter)
    rows = []
    for number, cells, width in table:
        place = f"{path}, row {number}"
        if width > len(columns):
            raise InputError(f"{place}: has a cell under no header. A name with a comma needs quotation marks.")
        row = {column: unguarded(cell) for column, cell in cells.items() if cell and column in known}
        for column in row.keys() & set(numbers):
            try:
                row[column] = repr(parse_number(row[column], mark))
            except ValueError as error:
                raise InputError(f"{place}, column {column}: {error}") from None
        rows.append((place, row))
    return rows
