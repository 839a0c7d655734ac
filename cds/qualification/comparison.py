"""Delivered amounts beside their truth, and how far apart the two may be."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from cds.qualification.system import DeliveredRow
from cds.store.records import Amount
from methods import Method

RELATIVE_LIMIT = 0.05  # for one result where the standard states no r
_UNSEEN = ("not_detected", "below_reporting_limit")


@dataclass(frozen=True)
class Comparison:
    sample: str
    component: str
    unit: str
    true: float
    found: float | None
    limit: float
    rule: str

    @property
    def passed(self) -> bool:
        return self.found is not None and abs(self.found - self.true) <= self.limit


def last_digit(amount: Amount | None) -> float:
    """The step of the last decimal that is reported: 1 for a whole number, 0 for no number."""
    try:
        exponent = Decimal(amount.reported.lstrip("<>") if amount else "").as_tuple().exponent
    except InvalidOperation:
        return 0.0
    return 10.0**exponent if isinstance(exponent, int) else 0.0


def compare(method: Method, delivered: DeliveredRow) -> Iterator[Comparison]:
    """Every component that the vial held, and every one that was reported although it did not."""
    name = delivered.row.sample.name
    amounts = {amount.component: amount for amount in delivered.item.results} if delivered.item else {}
    for component, true in delivered.truth.items():
        amount = amounts.get(component)
        if true > 0:
            limit, rule = _limit(method, component, true, amount)
            yield Comparison(
                name, component, amount.unit if amount else "", true, amount.amount if amount else None, limit, rule
            )
    for component, amount in amounts.items():
        if not delivered.truth.get(component) and amount.status not in _UNSEEN:
            yield Comparison(name, component, amount.unit, 0.0, amount.amount, 0.0, "absent")


def _limit(method: Method, component: str, true: float, amount: Amount | None) -> tuple[float, str]:
    if (repeatability := method.repeatability(component, true)) is not None:
        return repeatability, "r"
    # A share of a purity would let anything pass, so it is taken of what the purity lacks.
    is_main = method.main is not None and component == method.main.name
    share = RELATIVE_LIMIT * (100 - true if is_main else true), f"{RELATIVE_LIMIT:.0%}" + " of the rest" * is_main
    return max(share, (last_digit(amount), "last digit"))
