"""An integration's peaks as the pages' scripts take them."""

from collections.abc import Sequence
from dataclasses import fields
from itertools import zip_longest
from typing import Any

from cds.presentation.flags import meaning_of
from cds.presentation.results import doubts
from integration import Integration, Peak

_FIELDS = [field.name for field in fields(Peak)]


def named_peaks(integration: Integration, names: Sequence[str | None]) -> list[dict[str, Any]]:
    return [
        {
            **{field: getattr(peak, field) for field in _FIELDS},
            "name": name,
            "meanings": [{**meaning_of(flag)._asdict(), "doubtful": bool(doubts([flag]))} for flag in peak.flags],
        }
        for peak, name in zip_longest(integration.peaks, names)
    ]
