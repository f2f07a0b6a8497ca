"""The base of every table in the site file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Each field carries a `description`: the template, the docs and the web form show it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
