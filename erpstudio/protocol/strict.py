"""The base of every checked settings object."""

from pydantic import BaseModel, ConfigDict


class Strict(BaseModel):
    """Immutable settings that refuse unknown keys and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
