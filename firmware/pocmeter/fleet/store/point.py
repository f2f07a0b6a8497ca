"""What the store knows of a point, beside its values."""

import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, unquote
from zoneinfo import ZoneInfo

import pyarrow as pa
from blake3 import blake3
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pocmeter.fleet.store.files import Store
from pocmeter.fleet.store.tables import INSTANT
from pocmeter.log.header import Origin
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

#: Most file systems allow 255 bytes for a name.
_LONGEST_FILE_NAME = 200


class Point(BaseModel):
    """A point of connection. What is None keeps the value that the store has."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    id: str = Field(min_length=1)
    name: str | None = None
    transformer: str | None = None
    substation: str | None = None
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)


class Era(BaseModel):
    """A time with one set of parameters."""

    start_us: int
    end_us: int
    #: A key of `PointState.sites`.
    site: str
    #: The length of imported rows that only resemble 10-min values.
    other_interval_s: float | None = None


class StoredRun(BaseModel):
    """One campaign, or several that continue each other. Its weeks begin at its first midnight."""

    start_us: int
    end_us: int
    origin: Origin
    simulated: bool
    #: It had 3-s values, so its days are judged too.
    has_days: bool
    #: Its log held the values themselves, and not only their percentiles. None in older stores.
    has_3s_values: bool | None = None


class PointState(BaseModel):
    """It is written after the tables, so an addition counts only once it is complete."""

    point: Point
    timezone: str
    permanent: bool = False
    runs: list[StoredRun] = []
    #: The parameters with which values were measured, and those under which they are judged.
    measured: list[Era] = []
    judged: list[Era] = []
    sites: dict[str, dict[str, Any]] = {}
    #: By table and local day: a digest of what is stored.
    digests: dict[str, dict[str, str]] = {}
    #: The digests of the sources that were added.
    sources: list[str] = []
    #: Values are being replaced by those of other sensor ratios, so `measured` may be wrong.
    unfinished: bool = False

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def site(self, key: str) -> Site:
        try:
            return Site.model_validate(self.sites[key])
        except ValidationError as error:
            raise InputError(
                f'The parameters of "{self.point.id}" cannot be used: {error.errors()[0]["msg"]}. '
                "Install a newer pocmeter."
            ) from error

    def key_of(self, site: Site) -> str:
        """Enters the site in `sites`."""
        stated = site.model_dump(mode="json", exclude_unset=True)
        key = digest_of(stated)
        self.sites[key] = stated
        return key


def digest_of(plain: Any) -> str:
    return blake3(json.dumps(plain, sort_keys=True).encode()).hexdigest(8)


def described(**fields: Any) -> Point:
    """A point from what a user typed."""
    try:
        return Point(**fields)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"The point's {fault['loc'][0]} is wrong: {fault['msg']}.") from None


def overlapping(eras: Iterable[Era], start_us: int, end_us: int) -> list[Era]:
    return [era for era in eras if era.start_us < end_us and era.end_us > start_us]


def overlaid(eras: list[Era], new: Era) -> list[Era]:
    """`new` takes the place of whatever held during its time."""
    parts = [new]
    for era in eras:
        parts.append(era.model_copy(update={"end_us": min(era.end_us, new.start_us)}))
        parts.append(era.model_copy(update={"start_us": max(era.start_us, new.end_us)}))
    joined: list[Era] = []
    for era in sorted((p for p in parts if p.start_us < p.end_us), key=lambda p: p.start_us):
        last = joined[-1] if joined else None
        if last and last.end_us == era.start_us and _content(last) == _content(era):
            era = era.model_copy(update={"start_us": joined.pop().start_us})
        joined.append(era)
    return joined


def _content(era: Era) -> tuple[str, float | None]:
    return era.site, era.other_interval_s


def file_name(point_id: str) -> str:
    name = quote(point_id, safe="", errors="replace")
    if len(name) > _LONGEST_FILE_NAME:
        raise InputError(f'"{point_id}" is too long for an id. Give a shorter one with --id.')
    # Tools skip the files that begin with a dot.
    return "%2E" + name[1:] if name.startswith(".") else name


def month_file(table: str, point_id: str, month: str) -> str:
    return f"{table}/point={file_name(point_id)}/{month}.parquet"


def point_ids(store: Store) -> list[str]:
    return sorted(map(unquote, store.names("points", ".json")))


def find_point(store: Store, point_id: str) -> PointState | None:
    name = f"points/{file_name(point_id)}.json"
    if (content := store.read(name)) is None:
        return None
    try:
        state = PointState.model_validate_json(content)
    except ValidationError as error:
        raise InputError(f"{store}/{name} is damaged. Restore it from a backup.") from error
    if state.point.id != point_id:
        raise InputError(
            f'This file system cannot tell "{point_id}" from "{state.point.id}". Choose another id.'
        )
    return state


def read_point(store: Store, point_id: str) -> PointState:
    if state := find_point(store, point_id):
        return state
    raise InputError(f'{store} has no point "{point_id}". `pocmeter fleet assess` lists them.')


def write_point(store: Store, state: PointState) -> None:
    name = file_name(state.point.id)
    eras = [(role, era) for role in ("measured", "judged") for era in getattr(state, role)]
    history = {
        "role": pa.array([role for role, _ in eras], pa.string()),
        "since": pa.array([era.start_us for _, era in eras], INSTANT),
        "until": pa.array([era.end_us for _, era in eras], INSTANT),
        "site": pa.array([json.dumps(state.sites[era.site]) for _, era in eras], pa.string()),
    }
    store.write_table(f"parameters/point={name}/history.parquet", pa.table(history))
    store.write(f"points/{name}.json", state.model_dump_json().encode())
