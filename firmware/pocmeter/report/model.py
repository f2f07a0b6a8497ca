"""report.json as one model: the report's own fields, and those of every phenomenon."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, create_model
from pydantic.json_schema import GenerateJsonSchema

from pocmeter.evaluate.json_model import JsonModel, Timestamp, about, timestamp
from pocmeter.evaluate.phenomena import PHENOMENA
from pocmeter.evaluate.phenomenon import Part, Phenomenon
from pocmeter.report.context import ReportContext
from pocmeter.report.sections.changes import site_changes
from pocmeter.report.sections.provenance import software_version

_DESCRIPTION = (
    "The report.json of pocmeter. A figure is null where it is not available. Later versions may "
    "add fields to any object without a change of `format`, so ignore those that you do not know."
)


class SiteChangeJson(JsonModel):
    key: str = about("Such as `grid.agreed_kva`.")
    before: Any = about("The earlier value; null if the key was not set.", "from")
    after: Any = about("The later value; null if the key is not set.", "to")
    when: Literal["during", "after"] = about("During the campaign, or after it.")
    time: Timestamp | None = about("Of a change during the campaign.")


class HeaderJson(JsonModel):
    format: Literal[1] = about("It changes only if a field is removed or changes its meaning.")
    site: str = about("The site's name.")
    software: str = about("The version of pocmeter that made the report.")
    site_changes: list[SiteChangeJson] = about("Every change of the site file, the oldest first.")
    whole_campaign: bool = about("False if only a span of the campaign was judged, on request.")


@cache
def report_model(phenomena: tuple[Phenomenon[Any], ...] = PHENOMENA) -> type[BaseModel]:
    """Its fields are those of the header, followed by those of each phenomenon's `json_model`."""
    models: list[type[BaseModel]] = [HeaderJson, *(one.json_model() for one in phenomena)]
    names = Counter(name for model in models for name in model.model_fields)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise TypeError(f"Two parts of report.json have a field {repeated[0]!r}. Rename one.")
    # Pydantic takes the last base's fields first.
    model = create_model("Report", __base__=tuple(reversed(models)), __doc__=_DESCRIPTION)
    model.model_rebuild()
    return model


def report_data(
    context: ReportContext, phenomena: Sequence[Phenomenon[Any]], parts: Sequence[Part]
) -> dict[str, Any]:
    """What report.json holds, as plain dictionaries, lists, strings and numbers."""
    zone = context.site.site.zone
    header = HeaderJson(
        format=1,
        site=context.site.site.name,
        software=software_version(),
        whole_campaign=context.campaign.judged_span is None,
        site_changes=[
            SiteChangeJson.of(change, when="after", time=None)
            if change.time_us is None
            else SiteChangeJson.of(change, when="during", time=timestamp(change.time_us, zone))
            for change in site_changes(context)
        ],
    )
    fields = {name: value for model in (header, *(p.json for p in parts)) for name, value in model}
    return report_model(tuple(phenomena))(**fields).model_dump(mode="json", by_alias=True)


class _SchemaWithoutFieldTitles(GenerateJsonSchema):
    """A field's generated title would only repeat its name."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def report_schema(phenomena: Sequence[Phenomenon[Any]] = PHENOMENA) -> dict[str, Any]:
    schema = report_model(tuple(phenomena)).model_json_schema(
        mode="serialization", schema_generator=_SchemaWithoutFieldTitles
    )
    definitions = schema.pop("$defs")
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema, "$defs": definitions}
