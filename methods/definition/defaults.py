"""What a method calculates, and which columns it takes, where its file does not say."""

from functools import cache

from methods.definition.schema import Equation, Input, Response

SPIKE_OF = Input(name="spike_of", kind="text", description="the unspiked sample; by default the last one before")
COMMENT = Input(name="comment", kind="text", description="for the report: identification, departures, incidents")
LEVEL = Input(name="level", kind="text", description="one of the method's levels, which gives the row its amounts")
BLANK = Input(name="blank", kind="text", description="the blank to subtract; by default the last one before")
SAMPLE_AMOUNT = Input(
    name="sample_amount", default=1, above=0, description="mass or volume of sample taken; the result is divided by it"
)
PREPARATION_INPUTS = (
    Input(name="dilution", default=1, above=0, description="10 for a tenfold dilution; the result is multiplied by it"),
    Input(name="multiplier", default=1, above=0, description="any further factor; the result is multiplied by it"),
    SAMPLE_AMOUNT,
)
# The amount of internal standard that a curve or a tabled factor holds for.
CALIBRATED_AMOUNT = "calibrated_internal_standard_amount"

_PREPARED = "dilution != 1 or multiplier != 1 or sample_amount != 1"
_OTHER_AMOUNT = (
    f"given(internal_standard_amount) and given({CALIBRATED_AMOUNT}) "
    f"and internal_standard_amount != {CALIBRATED_AMOUNT}"
)


@cache
def response_equations(response: Response, *, ratio: bool, corrected: bool) -> tuple[Equation, ...]:
    """`ratio`: to the internal standard. `corrected`: for a row that holds another amount of it than the standards."""
    plain = Equation(name="response", formula=f"{response} / internal_standard_{response}" if ratio else response)
    if not corrected:
        return (plain,)
    return _where(_OTHER_AMOUNT, "response", f"{plain.formula} * internal_standard_amount / {CALIBRATED_AMOUNT}"), plain


@cache
def amount_equations(*, normalised: bool, prepared: bool) -> tuple[Equation, ...]:
    """`prepared`: a row's amounts, stated or found, are those before it was weighed out and diluted."""
    plain = (
        Equation(name="level", formula="amount"),
        Equation(name="result", formula="100 * corrected_area / total_area" if normalised else "found"),
    )
    if not prepared:
        return plain
    return (
        _where(_PREPARED, "level", "amount * sample_amount / (dilution * multiplier)"),
        _where(_PREPARED, "result", "found * dilution * multiplier / sample_amount"),
        *plain,
    )


def _where(condition: str, name: str, formula: str) -> Equation:
    return Equation.model_validate({"name": name, "formula": formula, "if": condition})
