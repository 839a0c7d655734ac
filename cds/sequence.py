"""A row of a sequence: the sample, and where its signal comes from."""

from pydantic import Field

from methods.base import Frozen
from methods.samples import Sample


class Row(Frozen):
    sample: Sample
    vial: str | None = None
    files: tuple[str, ...] = Field((), description="one for each injection")
    lims_id: str | None = None
    truth: dict[str, float] = Field(default_factory=dict, description="the `true:` columns, for the simulator alone")
    problems: tuple[str, ...] = Field((), description="cells that could not be read: the row gets no amounts")
