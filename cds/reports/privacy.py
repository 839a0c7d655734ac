"""A report on one sample may go to its customer, so it must not name anyone else's."""

import re

from cds.store import Store
from cds.store.data.injections import list_injections
from cds.store.data.sequences import get_sequence, list_samples
from cds.store.records import Result
from methods import Method
from methods.definition.model import SPIKE_TYPES

ANOTHER = "another sample"
_CUSTOMERS_TYPES = ("sample", *SPIKE_TYPES)


class Privacy:
    """Standards, blanks and controls are the lab's own, and keep their names."""

    def __init__(self, store: Store, result: Result, method: Method) -> None:
        samples = list_samples(store, result.sequence_id)
        others = [s for s in samples if s.row.sample.type in _CUSTOMERS_TYPES and s.id != result.sample_id]
        self.hidden_ids = {sample.id for sample in others}
        names = {name for sample in others for name in (sample.row.sample.name, sample.row.lims_id)}
        injections = list_injections(store, sequence_id=result.sequence_id)
        names |= {injection.file_name for injection in injections if injection.sample_id in self.hidden_ids}
        hidden = {name: ANOTHER for name in names if name}
        if others:  # a sequence is often named after one of its customers
            hidden.setdefault(get_sequence(store, result.sequence_id).name, "the sequence")
        kept = {sample.row.sample.name for sample in samples if sample.id not in self.hidden_ids}
        self._replacements = {name.lower(): words for name, words in hidden.items() if _is_telling(name, method)}
        for name in kept:
            self._replacements.pop(name.lower(), None)
        longest_first = sorted({*self._replacements, *kept}, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, longest_first))})(?!\w)", re.IGNORECASE)

    def __call__(self, text: str) -> str:
        """For free text, such as a check's detail or an analyst's reason."""
        return self._pattern.sub(lambda found: self._replacements.get(found[0].lower(), found[0]), text)


def _is_telling(name: str, method: Method) -> bool:
    """A single letter, a short number or a component's name tells nothing, and is common in messages."""
    return len(name) > 1 and not re.fullmatch(r"[\d.]{,4}", name) and not method.find_component(name)
