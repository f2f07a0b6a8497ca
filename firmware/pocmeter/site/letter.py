"""[letter]: where this customer's letter goes."""

from pydantic import Field, field_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadValue, Section

#: What an envelope's window shows, and what the head of the page has room for.
MOST_LINES = 6


def lines_of(text: str) -> list[str]:
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def few_lines(text: str) -> str:
    if len(lines_of(text)) > MOST_LINES:
        raise BadValue(Text("must have at most {most} lines")(most=MOST_LINES))
    return text


class Letter(Section):
    addressee: str = Field(
        "",
        max_length=400,
        description="The customer's postal address, on up to six lines.",
        examples=["Sample works\nMill Lane 2\n8000 Zurich"],
    )
    reference: str = Field(
        "",
        max_length=60,
        description="The operator's reference number, for the letter and the report.",
        examples=["PQ-2024-017"],
    )

    _addressee_fits = field_validator("addressee")(few_lines)
