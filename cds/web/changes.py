"""What manual edits would do to a saved result."""

from dataclasses import dataclass

from cds.store.records import Amount, Result
from methods import Check, ComponentResult, SampleResult

_NOTICEABLE_PCT = 0.05  # under normalisation every edit moves every amount a little


@dataclass(frozen=True)
class AmountChange:
    component: str
    unit: str
    old: Amount | None
    new: ComponentResult | None

    @property
    def relative_pct(self) -> float | None:
        if self.old and self.new and self.old.amount and self.new.amount is not None:
            return 100 * (self.new.amount / self.old.amount - 1)
        return None

    @property
    def noticeable(self) -> bool:
        if not (self.old and self.new) or (self.old.reported, self.old.status) != (self.new.reported, self.new.status):
            return True
        return abs(self.relative_pct or 0) >= _NOTICEABLE_PCT


def changed_amounts(saved: Result, outcome: SampleResult) -> list[AmountChange]:
    old, new = {a.component: a for a in saved.results}, {a.component: a for a in outcome.results}
    changes = (
        AmountChange(name, (new.get(name) or old[name]).unit, old.get(name), new.get(name)) for name in {**new, **old}
    )
    return [change for change in changes if change.noticeable]


def changed_checks(saved: Result, outcome: SampleResult) -> list[Check]:
    before = {(check.name, check.passed) for check in saved.checks}
    return [check for check in outcome.checks if (check.name, check.passed) not in before]
