"""Assesses several campaigns, one at a time to save memory, and compares them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pocmeter.evaluate.attribution.study import study
from pocmeter.fleet.compare.diversity import Diversity, currents_of, diversity
from pocmeter.fleet.compare.summary import Allowance, Summary, pooled, share_a_voltage, summarise
from pocmeter.i18n import Wording
from pocmeter.log.campaign import open_campaign
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError


@dataclass(frozen=True)
class Comparison:
    say: Wording
    #: The campaign of the sum, if there is one, comes last.
    summaries: tuple[Summary, ...]
    #: The pooled allowances of all campaigns but the sum.
    together: tuple[Allowance, ...]
    diversity: Diversity | None


def compare(
    folders: Sequence[Path],
    total: Path | None = None,
    *,
    corrected: Mapping[Path, Site] | None = None,
    rank_pct: float = 95,
    language: str | None = None,
    starting: Callable[[Path], None] = lambda _: None,
) -> Comparison:
    """`total` measured the sum of the others. `corrected` replaces campaigns' logged sites."""
    feeders = [path for path in folders if total is None or path.resolve() != total.resolve()]
    sites = _sites([*feeders, total] if total else feeders, corrected or {})
    if total and len(feeders) < 2:
        raise InputError("--sum needs two feeders at least. Name their campaigns too.")
    if total and not share_a_voltage(list(sites.values())):
        raise InputError(
            "The feeders and their sum have different nominal voltages, so their currents do not "
            "add up. Check the site files, or leave out --sum."
        )
    first = sites[feeders[0]].site
    say = Wording(language or first.language, first.zone)
    names = Counter(site.site.name for site in sites.values())
    summaries, currents = [], []
    for path, site in sites.items():
        starting(path)
        campaign, name = open_campaign(path), site.site.name
        name = f"{path}: {name}" if names[name] > 1 else name
        assessment = study(campaign, site).assessment  # As in the report, so that the two agree.
        summaries.append(summarise(name, str(path), assessment, say))
        del assessment  # Or it would stay in memory beside the next one.
        if total:
            currents.append(currents_of(campaign, site))
    return Comparison(
        say,
        tuple(summaries),
        tuple(pooled(summaries[: len(feeders)])),
        diversity(currents[:-1], currents[-1], rank_pct) if total else None,
    )


def _sites(paths: Sequence[Path], corrected: Mapping[Path, Site]) -> dict[Path, Site]:
    """Opens every campaign first, so that a mistyped name does not wait for the others."""
    resolved = Counter(path.resolve() for path in paths)
    if twice := [path for path in paths if resolved[path.resolve()] > 1]:
        raise InputError(f"{twice[0]} is named twice. Name each campaign once.")
    if strays := [path for path in corrected if path.resolve() not in resolved]:
        raise InputError(f"--site names {strays[0]}, which is not one of the campaigns compared.")
    given = {path.resolve(): site for path, site in corrected.items()}
    logged = {path: open_campaign(path).site for path in paths}
    return {path: given.get(path.resolve(), site) for path, site in logged.items()}
