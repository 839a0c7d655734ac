"""Retention indices in a result, for a method that has alkanes."""

from methods.definition.indices import retention_index
from methods.definition.model import Method
from methods.identification.naming import Injection, is_clear
from methods.results import Expression

_MOST_LISTED = 20


def index_expression(method: Method, time_s: float) -> tuple[Expression, ...]:
    """To stand beside the amount of a named peak; nothing for a peak outside the alkanes."""
    index = retention_index(method.alkanes, time_s) if method.alkanes else None
    return (
        () if index is None else (Expression(label="retention index", amount=index, reported=f"{index:.0f}", unit=""),)
    )


def index_notes(method: Method, injection: Injection) -> list[str]:
    """The indices of the largest peaks without a name, by which they can be looked up."""
    unnamed = sorted(filter(is_clear, injection.peaks.get(method.unknown.name, ())), key=lambda peak: -peak.area)
    listed = [
        f"{index.reported} at {time_s / 60:.2f} min"
        for time_s in sorted(peak.retention_time_s for peak in unnamed[:_MOST_LISTED])
        for index in index_expression(method, time_s)
    ]
    return [f"Retention indices of unidentified peaks: {'; '.join(listed)}."] if listed else []
