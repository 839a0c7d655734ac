"""When to offer an update of a method's retention times."""

from methods import SampleResult

_GUARDS = ("retention", "peak identity", "not detected", "unidentified peaks")
_IN_ERRORS = ("no peak of", "retention time")


def is_held_for_retention(result: SampleResult) -> bool:
    if result.reportable:
        return False
    doubted = any(check.blocks and check.name in _GUARDS for check in result.checks)
    return doubted or any(words in error for error in result.errors for words in _IN_ERRORS)
