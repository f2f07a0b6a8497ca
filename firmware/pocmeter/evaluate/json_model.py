"""The base class and the field types from which each phenomenon builds its part of report.json.

A model's docstring and its fields' descriptions are what `pocmeter schema` shows to users.
"""

from datetime import tzinfo
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, WithJsonSchema

from pocmeter.records.base import from_us
from pocmeter.records.plain import jsonable

#: A whole number stays whole: it is written as 95, not as 95.0.
Number = Annotated[float | int, WithJsonSchema({"type": "number"})]
#: None, NaN and infinity are all written as null.
NumberOrNull = Annotated[
    float | int | None, AfterValidator(jsonable), WithJsonSchema({"type": ["number", "null"]})
]
Timestamp = Annotated[str, WithJsonSchema({"type": "string", "format": "date-time"})]


def about(description: str, alias: str | None = None) -> Any:
    """A required field. `alias` is its name in the file, where Python reserves that word."""
    return Field(description=description, serialization_alias=alias)


def timestamp(time_us: int, zone: tzinfo) -> str:
    return from_us(time_us).astimezone(zone).isoformat()


class JsonModel(BaseModel):
    model_config = ConfigDict(from_attributes=True, serialize_by_alias=True, defer_build=True)

    @classmethod
    def of(cls, *sources: object, **given: object) -> Self:
        """Each field that is not given is the attribute of the first source that has its name."""
        for name in cls.model_fields.keys() - given.keys():
            for source in sources:
                if hasattr(source, name):
                    given[name] = getattr(source, name)
                    break
        return cls.model_validate(given)
