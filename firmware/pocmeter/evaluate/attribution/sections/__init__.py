"""Who causes the distortion, and the impedances that the meter estimated."""

from pocmeter.evaluate.attribution.json_part import attribution_json
from pocmeter.evaluate.attribution.sections import causes, impedance
from pocmeter.evaluate.attribution.sections.conclusion import conclusion, finding
from pocmeter.evaluate.attribution.study import Attributions, Study
from pocmeter.evaluate.phenomenon import Part
from pocmeter.i18n import Wording


def build(study: Study, found: Attributions, say: Wording) -> Part:
    conclusions = {cause.order: conclusion(cause, say) for cause, _ in found.causes}
    return Part(
        [*causes.chapter(study, found, say), *impedance.chapter(study, found, say)],
        attribution_json(study, found, conclusions),
        [*finding([cause for cause, _ in found.causes], say), *impedance.findings(study, say)],
    )
