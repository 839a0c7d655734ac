"""A method's example sequence as a table of text."""

from datetime import UTC, datetime, timedelta

from methods.definition.defaults import PREPARATION_INPUTS
from methods.definition.model import Method
from methods.definition.schema import ExampleRow
from methods.samples import Sample


def example_rows(method: Method) -> tuple[ExampleRow, ...]:
    """The file's own; a file with none gets rows to fill in."""
    if method.example:
        return method.example
    inputs: dict[str, float | str] = {
        entry.name: entry.default if entry.default is not None else 1.0
        for entry in method.inputs
        if entry.kind == "number" and not entry.per_component and entry not in PREPARATION_INPUTS
    }
    marker = {entry.name: entry.amount or 1.0 for entry in method.internal_standards}

    def at(level: float) -> dict[str, float]:
        return {entry.name: level for entry in method.analytes}

    rows = [ExampleRow(name="sample 1", inputs=inputs, amounts=marker, true=at(1.0))]
    for level in (0.5, 1.0, 2.0) if not method.calibration.tabled_only else ():
        kind = method.sample_types[1]
        row = ExampleRow(name=f"{kind} {level:g}", type=kind, inputs=inputs, amounts=at(level) | marker)
        rows.insert(-1 if kind == "standard" else len(rows), row)
    return tuple(rows)


def template_samples(method: Method, now: datetime | None = None) -> list[tuple[Sample, dict[str, float]]]:
    """Each row of the example sequence, with its true amounts for the simulator."""
    moment = (now or datetime.now(UTC)).replace(second=0, microsecond=0)
    samples = []
    for row in example_rows(method):
        inputs: dict[str, float | str] = {}
        for name, value in row.inputs.items():
            entry = method.find_input(name)
            if entry and entry.kind == "datetime" and isinstance(value, float):
                value = (moment + timedelta(days=value)).isoformat()
            inputs[entry.name if entry else name] = value
        amounts, true = ({method.component(name).name: x for name, x in own.items()} for own in (row.amounts, row.true))
        if method.main and not method.normalises:  # one example serves whichever glycol, say, is the main one
            amounts.pop(method.main.name, None)
            true.pop(method.main.name, None)
        samples.append(
            (Sample(name=row.name, type=row.type, injections=row.injections, inputs=inputs, amounts=amounts), true)
        )
    return samples


def template_rows(method: Method, now: datetime | None = None) -> list[dict[str, str]]:
    """The rows of the method's example sequence, as `cds template` writes them.

    Column name to cell, the same columns in every row. Dates are counted back from `now`.
    """
    rows: list[dict[str, float | str]] = [
        {
            "name": sample.name,
            "type": sample.type,
            "vial": vial,
            "injections": sample.injections,
            **sample.inputs,
            **{f"amount:{name}": amount for name, amount in sample.amounts.items()},
            **{f"true:{name}": amount for name, amount in true.items()},
        }
        for vial, (sample, true) in enumerate(template_samples(method, now), 1)
    ]
    names = [component.name for component in (*method.components, method.unknown)]
    order = ["name", "type", "vial", "injections", *(entry.name for entry in method.inputs)]
    order += [f"{prefix}:{name}" for prefix in ("amount", "true") for name in names]
    columns = [column for column in order if any(column in row for row in rows)]
    return [{column: _cell(row.get(column, "")) for column in columns} for row in rows]


def _cell(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"
