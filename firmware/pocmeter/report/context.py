"""What the sections that belong to no phenomenon are given."""

from dataclasses import dataclass

from pocmeter.evaluate.emission.result import Assessment
from pocmeter.i18n import Wording
from pocmeter.log.campaign import Campaign
from pocmeter.site import Site


@dataclass(frozen=True)
class ReportContext:
    campaign: Campaign
    #: The site that is assessed. After a re-assessment it differs from `campaign.site`.
    site: Site
    assessment: Assessment
    say: Wording
