"""Rounding as ASTM E29 has it: in decimal, half to even, once."""

from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Self

from pydantic import Field, model_validator

from methods.base import Frozen

_WIDE = Context(prec=400)  # room for any float


def to_decimal(value: float) -> Decimal:
    """The number that was meant: binary arithmetic's last bits must not decide a tie or a limit."""
    return Decimal(f"{value:.13g}")


def round_to(value: float, exponent: int) -> Decimal:
    """To the nearest multiple of 10**exponent."""
    rounded = to_decimal(value).quantize(Decimal(1).scaleb(exponent), ROUND_HALF_EVEN, _WIDE)
    return rounded if rounded else abs(rounded)


def last_digit(number: Decimal) -> int:
    return int(number.as_tuple().exponent)


class Rounding(Frozen):
    """Give one of the two."""

    decimals: int | None = Field(None, ge=-12, le=12, description="-1 rounds to the nearest ten")
    significant: int | None = Field(None, ge=1, le=12)

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if (self.decimals is None) == (self.significant is None):
            raise ValueError("give exactly one of decimals and significant")
        return self

    def apply(self, value: float) -> Decimal:
        if self.significant is None:
            return round_to(value, -(self.decimals or 0))
        rounded = Context(prec=self.significant, rounding=ROUND_HALF_EVEN).plus(to_decimal(value))
        return round_to(float(rounded), rounded.adjusted() - self.significant + 1)

    def text(self, value: float) -> str:
        return f"{self.apply(value):f}"

    def describe(self) -> str:
        if self.significant is not None:
            return f"{self.significant} significant figures, half to even"
        return f"nearest {Decimal(1).scaleb(-(self.decimals or 0)):f}, half to even"
