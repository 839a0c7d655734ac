"""Stored codes as people read them, alike on the terminal and in reports."""

from cds.store.records import Amount
from methods.results import Check

VERDICTS = {True: "passed", False: "FAILED", None: "not evaluated"}


def spaced(code: str) -> str:
    return code.replace("_", " ")


def remarks(amount: Amount) -> str:
    status = [] if amount.status == "ok" else [amount.status]
    return spaced(", ".join([*status, *amount.flags]))


def check_value(check: Check) -> str:
    return "" if check.value is None else f"{check.value:.4g}"
