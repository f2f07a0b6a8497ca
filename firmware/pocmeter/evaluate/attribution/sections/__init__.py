"""Who causes the distortion, and the impedances that the meter estimated."""

from pocmeter.evaluate.attribution.json_part import attribution_json
from pocmeter.evaluate.attribution.sections import causes, impedance
from pocmeter.evaluate.attribution.sections.conclusion import conclusion, finding
from pocmeter.evaluate.attribution.study import attribute
from pocmeter.evaluate.part import Context, Part


def build(context: Context) -> Part:
    study, say = context.study, context.say
    found = attribute(context.campaign, study)
    conclusions = {cause.order: conclusion(cause, say) for cause, _ in found.causes}
    return Part(
        [*causes.chapter(study, found, say), *impedance.chapter(study, found, say)],
        attribution_json(study, found, conclusions),
        [*finding([cause for cause, _ in found.causes], say), *impedance.findings(study, say)],
        {cause.order: cause.blame.effect for cause, _ in found.causes if cause.blame.effect},
    )
