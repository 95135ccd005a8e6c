"""The base of every group of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """One table of the TOML settings.

    Give each field a default and a description: `ecgrisk config` prints both. TOML has no null,
    so None may only be a field's default.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, protected_namespaces=(), defer_build=True
    )

    def plain(self) -> dict[str, Any]:
        """The values that are set, in JSON's types."""
        return self.model_dump(mode="json", exclude_none=True)
