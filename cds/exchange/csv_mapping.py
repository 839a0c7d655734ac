"""How a LIMS wants its CSV: a mapping, written as TOML for the command and as JSON for the API."""

import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from cds.errors import InputError
from cds.formats.text.decoding import read_text
from methods.base import Frozen

ResultField = Literal[
    "id", "lims_id", "name", "type", "result_id", "version", "result_status", "method", "instrument", "injected_at",
    "made_at", "remarks",
]  # fmt: skip
ComponentField = Literal["component", "value", "unit", "status", "flags"]
Label = Annotated[str, Field(min_length=1, max_length=200)]

_PER_COMPONENT: tuple[ComponentField, ...] = ("component", "value", "unit", "status", "flags")
_SENAITE_KEYWORD = re.compile(r"[A-Za-z0-9_+.-]+")


class CsvMapping(Frozen):
    format: Literal[1] = 1
    layout: Literal["long", "wide", "senaite"] = Field(
        "long", description="a row for each component; a row for each sample; SENAITE's 2-Dimensional-CSV"
    )
    non_detects: Literal["empty", "zero", "text"] = Field(description="for a component with no peak; `text` is `ND`")
    below_limit: Literal["empty", "zero", "text", "limit", "value"] | None = Field(
        None, description="for a peak below the reporting limit; `text` is such as `<0.02`; by default as non-detects"
    )
    beyond_calibration: Literal["hold", "text", "value", "empty"] = Field(
        "hold", description="for an amount outside its curve; `empty` is an older name for `hold`"
    )
    values: Literal["reported", "unrounded"] = "reported"
    status: Literal["reportable", "approved"] = Field("reportable", description="when a result goes out")
    method: Label | None = Field(None, description="only this method's results; needed with `components`")
    sample_types: tuple[Label, ...] = Field((), description="only these; none means all")
    include_simulated: bool = False
    components: dict[Label, Label] = Field({}, description="our name = the LIMS's; only these go out, in this order")
    units: tuple[Label, ...] = Field((), description="if given, a result in any other unit is held back")
    columns: dict[Label, ResultField | ComponentField] = Field({}, description="header = what stands under it")
    delimiter: Literal[",", ";", "\t", "|"] = ","
    decimal_mark: Literal[".", ","] = "."

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.layout != "long" and not self.components:
            raise ValueError(f"the layout {self.layout} needs `components`")
        if self.components and not self.method:
            raise ValueError("`components` needs the `method` whose components they are")
        if self.layout != "long" and set(self.columns.values()) & set(_PER_COMPONENT):
            raise ValueError(f"only the layout long can have columns for {', '.join(_PER_COMPONENT)}")
        headers = [*self.components.values(), *(self.fields if self.layout == "wide" else ())]
        if twice := [header for header, count in Counter(headers).items() if count > 1]:
            raise ValueError(f"{twice[0]!r} is given twice")
        if self.layout == "senaite":
            self._fit_for_senaite()
        return self

    def _fit_for_senaite(self) -> None:
        if self.columns or (self.delimiter, self.decimal_mark) != (",", "."):
            raise ValueError("SENAITE's layout has its own columns, delimiter and decimal mark")
        if "text" in (self.non_detects, self.below_limit, self.beyond_calibration):
            raise ValueError("SENAITE reads `ND` as 0 and refuses `<0.02`: choose another treatment than `text`")
        for keyword in self.components.values():
            if not _SENAITE_KEYWORD.fullmatch(keyword):
                raise ValueError(f"{keyword!r} is no SENAITE keyword: use letters, digits and _ - + .")

    @property
    def valid_statuses(self) -> tuple[str, ...]:
        return ("approved", self.status)

    @property
    def fields(self) -> dict[str, ResultField | ComponentField]:
        usual: tuple[ResultField | ComponentField, ...] = ("id", "result_id", "version", *_PER_COMPONENT)
        return self.columns or {name: name for name in (usual if self.layout == "long" else usual[:1])}


def read_mapping(path: Path) -> CsvMapping:
    try:
        return CsvMapping.model_validate(tomllib.loads(read_text(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not TOML: {error}") from None
    except ValidationError as error:
        faults = (
            ": ".join(filter(None, [str(path), ".".join(map(str, f["loc"])), f["msg"].removeprefix("Value error, ")]))
            for f in error.errors()
        )
        raise InputError("\n".join(faults)) from None
