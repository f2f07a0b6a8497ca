"""[letterhead]: the operator's address and logo, for the letter and the report."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from pocmeter.site.letter import few_lines
from pocmeter.site.section import PathKey, Section


class Letterhead(Section):
    sender: str = Field(
        "",
        max_length=400,
        description="The operator's address and contact, on up to six lines.",
        examples=["Grid Street 1\n8000 Zurich"],
    )
    signer: str = Field("", max_length=200, description="Who signs the letter.")
    window: Literal["left", "right"] = Field(
        "left", description="The side on which the envelope has its window."
    )
    logo_file: Annotated[str | None, PathKey.IN_SITE_FOLDER] = Field(
        None, description="The logo as a PNG or JPEG file of up to 2 MB.", examples=["logo.png"]
    )
    logo: str = Field("", description="The logo itself, in place of a file.", repr=False)

    _sender_fits = field_validator("sender")(few_lines)

    @field_validator("logo")
    @classmethod
    def _is_within_bounds(cls, value: Any, _: Any) -> Any:
        """Replaces the shared bound on a text's length: site/logo.py bounds a logo."""
        return value
