"""What every model of this package has in common."""

from pydantic import BaseModel, ConfigDict

from integration.errors import PackageInputError


class Frozen(BaseModel):
    """Immutable, and strict about keys: a misspelt one is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def is_empty(value: object) -> bool:
    """For `exclude_if`: a field that released versions lacked is stored only where it says something."""
    return not value


class MethodError(ValueError, PackageInputError):
    """A method, or what was given to it, cannot be used. The message says where and why."""
