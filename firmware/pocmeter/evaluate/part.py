"""What a section of the report is given, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pocmeter.evaluate.attribution.effect import Effect
from pocmeter.evaluate.attribution.study import Study
from pocmeter.evaluate.document.blocks import Block, Cell
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.en50160 import Quality
from pocmeter.i18n import Wording
from pocmeter.log.campaign import Campaign
from pocmeter.site import Site


@dataclass(frozen=True)
class Context:
    campaign: Campaign
    #: The site that is assessed. After a re-assessment it differs from `campaign.site`.
    site: Site
    study: Study
    quality: Quality
    say: Wording

    @property
    def assessment(self) -> Assessment:
        return self.study.assessment


@dataclass(frozen=True)
class Part:
    """The result of a study beside the emission assessment, such as EN 50160."""

    blocks: Sequence[Block] = ()
    #: Merged into the top level of report.json. NaN becomes null.
    json: dict[str, Any] = field(default_factory=dict)
    #: For the first page: a topic and its finding in one short sentence, toned if a verdict.
    findings: Sequence[tuple[str, Cell]] = ()
    #: By order: what the customer does to the voltage, for the advice.
    effects: Mapping[int, Effect] = field(default_factory=dict)
