"""What every model of this package has in common."""

from pydantic import BaseModel, ConfigDict


class Frozen(BaseModel):
    """Immutable, and strict about keys: a misspelt one is an error, never a silent default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class MethodError(ValueError):
    """A method, or what was given to it, cannot be used. The message says where and why."""
