"""A report on one sample may go to its customer, so it must not name anyone else's."""

import re
from collections.abc import Sequence

from cds.store.records import InjectionRecord, SampleRecord
from methods import Method
from methods.definition.model import SPIKE_TYPES

ANOTHER = "another sample"
_CUSTOMERS_TYPES = ("sample", *SPIKE_TYPES)


class Privacy:
    """Standards, blanks and controls are the lab's own, and keep their names."""

    def __init__(
        self, own_id: int, samples: Sequence[SampleRecord], injections: Sequence[InjectionRecord], method: Method
    ) -> None:
        own = next(sample.row.sample.name for sample in samples if sample.id == own_id)
        others = [s for s in samples if s.row.sample.type in _CUSTOMERS_TYPES and s.id != own_id]
        self.hidden_ids = {sample.id for sample in others}
        names = {name for sample in others for name in (sample.row.sample.name, sample.row.lims_id)}
        names |= {injection.file_name for injection in injections if injection.sample_id in self.hidden_ids}
        # A bare number, a single letter or a component's name tells nothing, and is common in messages.
        telling = {n for n in names if n and len(n) > 1 and not re.fullmatch(r"[\d.]{,4}", n)}
        self._names = {name for name in telling if not method.find_component(name)} - {own}
        kept = {sample.row.sample.name for sample in samples if sample.id not in self.hidden_ids}
        longest_first = sorted(self._names | kept, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, longest_first))})(?!\w)")

    def __call__(self, text: str) -> str:
        """For free text, such as a check's detail or an analyst's reason."""
        return self._pattern.sub(lambda found: ANOTHER if found[0] in self._names else found[0], text)
