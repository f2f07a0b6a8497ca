"""[storage]: the log on the card."""

from typing import Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, Section


class Storage(Section):
    keep_3s_days: int | None = Field(
        None,
        ge=1,
        examples=[60],
        description="Drop the 3-s values of days older than this, or sooner when the card fills. "
        "Default: keep them.",
    )
    keep_days: int | None = Field(
        None,
        ge=1,
        examples=[730],
        description="Delete days older than this altogether. Default: keep them.",
    )
    reserve_mb: float = Field(
        200, ge=0, description="With less free space than this, the card's alarm is raised."
    )

    @property
    def retains(self) -> bool:
        """Whether anything may ever be deleted."""
        return self.keep_3s_days is not None or self.keep_days is not None

    @model_validator(mode="after")
    def _3s_values_go_first(self) -> Self:
        if self.keep_days and self.keep_3s_days and self.keep_3s_days > self.keep_days:
            raise BadKey("keep_3s_days", Text("must not be more than keep_days"))
        return self
