"""`fleet add`: opens whatever the user names as a campaign, and adds it."""

import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from blake3 import blake3

from pocmeter.fleet.assess.task import fault_of
from pocmeter.fleet.store.adding import add_campaign
from pocmeter.fleet.store.campaign import stored_campaign
from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.point import described, digest_of, find_point
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.mapping import ColumnMap
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.log.campaign import Campaign, open_campaign
from pocmeter.log.folder import SUFFIX, has_log
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError


@dataclass(frozen=True)
class AddOptions:
    #: The fields of `Point` that the user gave.
    point: dict[str, Any]
    site: Site | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    mapping: ColumnMap | None = None
    #: Also a source that the point has had before.
    again: bool = False


@dataclass
class AddOutcome:
    source: str
    point: str | None = None
    changed: bool = False
    warnings: list[str] = field(default_factory=list)
    fault: str | None = None


def add_sources(store: Store, paths: Sequence[Path], options: AddOptions) -> Iterator[AddOutcome]:
    """Each campaign by itself, and all other files together as one import."""
    files = [path for path in paths if not _is_campaign(path)]
    for path in (path for path in paths if path not in files):
        yield _tried(store, [path], options, _add_log)
    if files:
        yield _tried(store, files, options, _add_files)


def _tried(
    store: Store,
    paths: list[Path],
    options: AddOptions,
    add: Callable[[Store, list[Path], AddOptions, AddOutcome], None],
) -> AddOutcome:
    outcome = AddOutcome(", ".join(map(str, paths)))
    try:
        add(store, paths, options, outcome)
    except Exception as error:
        outcome.fault = fault_of(error)
    return outcome


def _is_campaign(path: Path) -> bool:
    """What does not exist counts as one too, so that it fails by itself."""
    if path.is_dir():
        return has_log(path) or not any(path.iterdir())
    if path.suffix.lower() != ".zip":
        return path.suffix == SUFFIX or not path.exists()
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(SUFFIX) for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return True


def _add_log(store: Store, paths: list[Path], options: AddOptions, outcome: AddOutcome) -> None:
    campaign = open_campaign(paths[0])
    _add(store, campaign, options.site or campaign.site, campaign.digest(), options, outcome)


def _add_files(store: Store, paths: list[Path], options: AddOptions, outcome: AddOutcome) -> None:
    site, point_id = options.site, options.point.get("id")
    if site is None and point_id and find_point(store, point_id):
        site = stored_campaign(store, point_id).site
    if site is None:
        raise InputError(
            "This is no campaign, so it needs parameters. Name a site file with --site, or a "
            "point of the store with --id."
        )
    with tempfile.TemporaryDirectory(prefix="pocmeter-") as folder:
        result = import_tables(paths, site, Path(folder), options.reading, options.mapping)
        outcome.warnings = [*result.skipped, *dict.fromkeys(map(str, result.warnings))]
        for name, titles in result.unused.items():
            outcome.warnings.append(f"{len(titles)} columns of {name} were not imported.")
        digest = blake3(repr((options.reading, options.mapping)).encode())
        for file in (one for path in paths for one in [path, *sorted(path.rglob("*"))]):
            if file.is_file():
                digest.update_mmap(file)
        _add(store, open_campaign(folder), site, digest.hexdigest(), options, outcome)


def _add(
    store: Store,
    campaign: Campaign,
    site: Site,
    content: str,
    options: AddOptions,
    outcome: AddOutcome,
) -> None:
    point = described(**{"id": site.site.name} | options.point)
    source = digest_of([content, site.model_dump(mode="json", exclude_unset=True)])
    outcome.point = point.id
    outcome.changed = add_campaign(
        store, point, campaign, site, source=None if options.again else source
    )
